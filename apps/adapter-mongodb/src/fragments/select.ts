import { type EntityRef, type Plan, type Scan, walk } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { type Batch, toBson, type Value } from '@trivium/values';
import type { Command } from '../driver/concerns';
import type { Runner } from '../driver/runner';
import { BY_CODE_POINT } from '../pipeline/code';
import { Faults } from '../pipeline/faults';
import type { Access } from '../pipeline/join';
import { type Pipeline, pipelineOf } from '../pipeline/plan';
import { batchFrom } from './columns';
import { splitByKeys } from './key-lists';
import { narrowed } from './narrowing';
import { partFilter } from './parts';

/** What a fragment is run with. */
export interface Setting {
  readonly parameters: readonly Value[];
  readonly inputs: readonly (readonly Batch[])[];
  readonly part?: string;
  readonly inTransaction: boolean;
  readonly readsUuids: boolean;
  isFreeOfArrays(database: string, collection: string, path: string): Promise<boolean>;
  accessOf(entity: EntityRef): Promise<Access>;
}

interface Select extends Pipeline {
  readonly database: string;
  readonly command: Command;
  readonly faults: Faults;
}

export async function compileSelect(plan: Plan, setting: Setting): Promise<Select> {
  const scans: Scan[] = [];
  let hasChoices = false;
  walk(plan, {
    plan(node) {
      if (node.kind === 'scan') scans.push(node);
      hasChoices ||= node.kind === 'sort' || (node.kind === 'join' && node.right.kind !== 'unnest');
    },
  });
  const entities = scans.map(({ entity }) => entity);
  // A view with a collation takes no other, and a pipeline that compares no field needs none.
  const compares =
    setting.part !== undefined || scans.some(({ columns }) => columns.some(({ field }) => !field.scanOnly));
  const access = new Map<string, Access>();
  for (const entity of hasChoices ? entities : []) access.set(entity.name, await setting.accessOf(entity));

  // The server is asked only about the paths that a first translation would like to sort by.
  const verdicts = new Map<string, boolean>();
  const wanted: [collection: string, path: string][] = [];
  const isFreeOfArrays = (collection: string, path: string): boolean => {
    const verdict = verdicts.get(`${collection}.${path}`);
    if (verdict === undefined) wanted.push([collection, path]);
    return verdict ?? false;
  };
  const translate = (faults = new Faults()): Pipeline & { faults: Faults } => ({
    ...pipelineOf(plan, { ...setting, access, faults, isFreeOfArrays }),
    faults,
  });
  const database = required(entities[0], 'collection').namespace.container;
  let pipeline = translate();
  for (const [collection, path] of wanted)
    verdicts.set(`${collection}.${path}`, await setting.isFreeOfArrays(database, collection, path));
  if ([...verdicts.values()].includes(true)) pipeline = translate();
  const stages =
    setting.part === undefined ? pipeline.stages : [{ $match: partFilter(setting.part) }, ...pipeline.stages];
  const command = {
    aggregate: pipeline.collection,
    pipeline: stages,
    ...(compares && { collation: BY_CODE_POINT }),
    allowDiskUse: true,
  };
  return { ...pipeline, stages, database, command };
}

/** The command, made to start from the few documents that an index in the collection's own collation finds. */
async function narrowedCommand(
  plan: Plan,
  { command, stages }: Select,
  setting: Setting,
  runner: Runner,
): Promise<Command> {
  let node = plan;
  while ('input' in node && !(node.kind === 'filter' && node.input.kind === 'scan')) node = node.input;
  if (node.kind !== 'filter' || node.input.kind !== 'scan') return command;
  const documents = await narrowed(node.input, node.conjuncts, setting, runner);
  if (!documents) return command;
  return { ...command, aggregate: 1, pipeline: [{ $documents: { $literal: toBson(documents) } }, ...stages] };
}

export async function* select(plan: Plan, setting: Setting, runner: Runner): AsyncGenerator<Batch> {
  for (const withSomeKeys of splitByKeys(plan, setting.parameters)) {
    const compiled = await compileSelect(withSomeKeys, setting);
    const { database, outputs, faults } = compiled;
    try {
      const command = await narrowedCommand(withSomeKeys, compiled, setting, runner);
      for await (const documents of runner.rawCursor(database, command)) yield batchFrom(documents, outputs);
    } catch (error) {
      throw faults.translate(error);
    }
  }
}
