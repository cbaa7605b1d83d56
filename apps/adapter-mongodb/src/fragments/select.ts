import { type EntityRef, type Plan, walk } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Batch, Value } from '@trivium/values';
import type { Command, Runner } from '../driver/runner';
import { Faults } from '../pipeline/faults';
import type { Access } from '../pipeline/join';
import { type Pipeline, pipelineOf } from '../pipeline/plan';
import { batchFrom } from './columns';
import { splitByKeys } from './key-lists';

/** SQL compares text by code point, whatever a collection's own collation. */
export const BY_CODE_POINT = { locale: 'simple' };

/** What a fragment is run with. */
export interface Setting {
  readonly parameters: readonly Value[];
  readonly inputs: readonly (readonly Batch[])[];
  readonly inTransaction: boolean;
  accessOf(entity: EntityRef): Promise<Access>;
}

interface Select extends Pipeline {
  readonly database: string;
  readonly command: Command;
  readonly faults: Faults;
}

export async function compileSelect(plan: Plan, setting: Setting): Promise<Select> {
  const entities: EntityRef[] = [];
  let hasChoices = false;
  walk(plan, {
    plan(node) {
      if (node.kind === 'scan') entities.push(node.entity);
      hasChoices ||= node.kind === 'sort' || (node.kind === 'join' && node.right.kind !== 'unnest');
    },
  });
  const access = new Map<string, Access>();
  for (const entity of hasChoices ? entities : []) access.set(entity.name, await setting.accessOf(entity));

  const faults = new Faults();
  const pipeline = pipelineOf(plan, { ...setting, access, faults });
  const command = {
    aggregate: pipeline.collection,
    pipeline: pipeline.stages,
    collation: BY_CODE_POINT,
    allowDiskUse: true,
  };
  return { ...pipeline, database: required(entities[0], 'collection').namespace.container, command, faults };
}

export async function* select(plan: Plan, setting: Setting, runner: Runner): AsyncGenerator<Batch> {
  for (const part of splitByKeys(plan, setting.parameters)) {
    const { database, command, outputs, faults } = await compileSelect(part, setting);
    try {
      for await (const documents of runner.cursor(database, command)) yield batchFrom(documents, outputs);
    } catch (error) {
      throw faults.translate(error);
    }
  }
}
