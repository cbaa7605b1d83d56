import { ColumnFactory, type Entity, type EntityRef, project } from '@trivium/algebra';
import { type Environment, FacetScan, isExact, keyFilter, leadingStages, onlyField } from '@trivium/documents';
import { type Document, documentOf } from '@trivium/values';
import { lowerPrefixes } from '../lower/pipeline';
import { flowOf, type FlowPlanner, type PartialFlow } from '../run/flow';
import { neededFields } from '../tables/needed-fields';
import { documentsWith } from './decode';
import { namesIn, storedStream } from './stream';

const ONE_BY_ONE = ['$match', '$set', '$addFields', '$project', '$unset'];

/** The leading stages that take each document by itself, up to the last `$match` among them. */
function filteringStages(stages: readonly Document[]): readonly Document[] {
  const end = stages.findIndex((stage) => !ONE_BY_ONE.includes(onlyField(stage)[0]));
  const leading = end < 0 ? stages : stages.slice(0, end);
  return leading.slice(0, leading.findLastIndex((stage) => stage.has('$match')) + 1);
}

/** Whether it tests every document for something that keys do not tell. A limit without a sort may stop early instead. */
export function filtersAll(pipeline: readonly Document[], environment: Environment, collection: EntityRef): boolean {
  const { condition, rest, sort } = leadingStages(pipeline);
  if (!sort && rest.some((stage) => stage.has('$limit'))) return false;
  const test = keyFilter(condition, new FacetScan(collection, new ColumnFactory()), environment);
  return !isExact(test) || filteringStages(rest).length > 0;
}

/** Has the store choose whole documents by their exact fields. Undefined unless that lowers a `$match`. */
export function narrowStored(
  { columns }: FlowPlanner,
  entity: Entity,
  pipeline: readonly Document[],
  environment: Environment,
): PartialFlow | undefined {
  const { filter, condition, rest: later } = leadingStages(pipeline);
  const stages = [documentOf({ $match: filter }), ...filteringStages(later)];
  const names = namesIn(stages);
  const start = storedStream(entity, names, columns, { condition, environment });
  const tests = stages.slice(Number(start.isExact));
  const [longest] = lowerPrefixes(start.stream, tests, { environment, tables: new Map(), sampledNames: names });
  const countMatches = (all: readonly Document[]): number => all.filter((stage) => stage.has('$match')).length;
  if (!longest || countMatches(longest.rest) === countMatches(tests)) return undefined;

  // No index gives the order of a row's number. So a value that the sample missed is met before the client has rows.
  const { stream } = longest;
  stream.number();
  const { document } = start;
  const plan = project(stream.sorted, [{ column: stream.columns.create('document', document.type), expr: document }]);
  const flow = flowOf(plan, async function* (batches) {
    const documentsIn = documentsWith(neededFields(pipeline));
    for await (const batch of batches) yield documentsIn(batch);
  });
  return { flow, rest: pipeline, reason: 'It needs whole documents.' };
}
