import { type Entity, facetField } from '@trivium/algebra';
import {
  type compilePipeline,
  compileSteps,
  type Environment,
  leadingStages,
  StoredSelection,
} from '@trivium/documents';
import { type Document, documentOf, type Value } from '@trivium/values';
import { lowerPrefixes } from '../lower/pipeline';
import { resultOf } from '../lower/result';
import { flowOf, FlowPlanner, type PartialFlow } from '../run/flow';
import type { CollectionTarget } from '../run/target';
import { neededFields } from '../tables/needed-fields';
import { documentsWith } from './decode';
import { namesIn, storedStream } from './stream';

const isGroup = (stage: Document): boolean => stage.has('$group') || stage.has('$bucket');

/**
 * The place of the first stage that reads all the documents to give a few: a group, a sample, or the limit after a sort
 * that keys cannot do. It is -1 if there is none, or if another limit comes first, for which a selection would read an index.
 */
function reductionAt(stages: readonly Document[]): number {
  const at = stages.findIndex((stage) => isGroup(stage) || stage.has('$sample') || stage.has('$limit'));
  return !stages[at]?.has('$limit') || stages.slice(1, at).some((stage) => stage.has('$sort')) ? at : -1;
}

export const reducesAll = (pipeline: readonly Document[]): boolean => reductionAt(leadingStages(pipeline).rest) >= 0;

/**
 * Lowers a pipeline on a stored collection to one plan of its exact fields. Undefined unless that reaches the stage that
 * reduces them: only then is a value that the sample missed met before the client has rows.
 */
export function lowerStoredRead(
  { columns }: FlowPlanner,
  entity: Entity,
  pipeline: readonly Document[],
  environment: Environment,
  tables: ReadonlyMap<Value, Entity>,
): PartialFlow | undefined {
  const { filter, condition, rest: later } = leadingStages(pipeline);
  const names = namesIn(pipeline);
  const start = storedStream(entity, names, columns, { condition, environment });
  const stages = start.isExact ? later : [documentOf({ $match: filter }), ...later];
  for (const { stream, rest, length } of lowerPrefixes(start.stream, stages, {
    environment,
    tables,
    sampledNames: names,
  })) {
    if (length <= stages.length - later.length + reductionAt(later)) return undefined;
    const result = resultOf(stream, neededFields(rest));
    if (!result) continue;
    return { flow: flowOf(result.plan, result.documents), rest, reason: 'SQL has nothing that means the same.' };
  }
  return undefined;
}

/** Has the store filter, sort and limit by its keys, and give whole documents. */
export function selectStored(
  { context, columns }: FlowPlanner,
  { namespace, name }: CollectionTarget,
  pipeline: readonly Document[],
  environment: Environment,
): PartialFlow {
  const leading = leadingStages(context.pushdown ? pipeline : []);
  const selection = new StoredSelection(
    { namespace, name, kind: 'collection' },
    [facetField('document')],
    leading,
    environment,
    columns,
  );
  const { plan, stages, isFinal } = selection;
  // Only the first row tells whether a sort is left to do, so that is a plan of its own.
  const planned: typeof compilePipeline = (left) => (documents, run) => {
    const planner = new FlowPlanner(context);
    return planner.open(planner.through({ inputs: [], read: () => documents }, compileSteps(left, environment)), run);
  };
  const decode = documentsWith(neededFields(pipeline));
  return {
    flow: {
      ...flowOf(plan, (batches, run) => selection.documents(batches, decode, run, planned)),
      stages,
      reason: 'Keys do not tell it for every document.',
      forward: isFinal ? () => context.query(plan) : undefined,
    },
    rest: context.pushdown ? selection.rest : pipeline,
    reason: context.pushdown ? 'It needs whole documents.' : 'Pushdown is off.',
  };
}
