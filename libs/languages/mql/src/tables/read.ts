import type { Entity } from '@trivium/algebra';
import { asDocument, type Environment, isFlag, stagesOf } from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { type Document, documentOf, type Value } from '@trivium/values';
import { lowerPrefixes } from '../lower/pipeline';
import { resultOf } from '../lower/result';
import { Stream } from '../lower/stream';
import { flowOf, type FlowPlanner, type PartialFlow } from '../run/flow';
import { neededFields } from './needed-fields';
import { EntityRows } from './rows';

/** The projection of a `find` as the stage that means the same, where there is one. */
function projectionStage(command: Document): Document | undefined {
  const projection = asDocument(command.get('projection') ?? new Map());
  const isPlain = projection.size > 0 && [...projection].every(([name, value]) => isFlag(value) && !name.endsWith('$'));
  return isPlain ? documentOf({ $project: projection }) : undefined;
}

/**
 * Lowers as much as it can of a command on a table or a label to one plan, for the planner to place.
 * @param tables the table that each `$lookup` reads, by its operand
 */
export function lowerRead(
  { columns }: FlowPlanner,
  entity: Entity,
  command: Document,
  environment: Environment,
  tables: ReadonlyMap<Value, Entity> = new Map(),
): PartialFlow {
  const projection = projectionStage(command);
  const stages = [...stagesOf(command), ...(projection ? [projection] : [])];
  for (const { stream, rest } of lowerPrefixes(Stream.of(new EntityRows(entity, columns)), stages, {
    environment,
    tables,
  })) {
    const result = resultOf(stream, neededFields(rest));
    if (!result) continue;
    return {
      rest,
      isProjected: projection !== undefined,
      reason: 'SQL has nothing that means the same.',
      flow: flowOf(result.plan, result.documents),
    };
  }
  throw new TriviumError('INTERNAL', 'Not even the scan of a table could be lowered.');
}
