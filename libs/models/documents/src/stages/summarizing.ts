import { type Document, documentOf, type Value } from '@trivium/values';
import { invalid, malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import { compare } from '../values/compare';
import { asDocument, asDocuments, asInteger, asList, asOptions, asText, optional } from '../values/expect';
import { fieldPath } from '../values/paths';
import { rankOf } from '../values/types';
import { granularityOf } from './granularity';
import { accumulating, compileGroup, gathering, groupSteps } from './grouping';
import { sortedByValue, unwrapped } from './partitions';
import { blocking, type CompileStage } from './stage';

const COUNT = documentOf({ $sum: 1 });

/** The stages that are a `$group` in other words. Stores that can group are offered these in their place. */
export const groupShorthands: Readonly<Record<string, (operand: Value) => Document[]>> = {
  $count(operand) {
    const [name = '', deeper] = fieldPath(asText(operand));
    if (deeper !== undefined) throw malformed('The name may not contain a dot.');
    const project = new Map<string, Value>([['_id', 0]]).set(name, '$count');
    return [documentOf({ $group: documentOf({ _id: null, count: COUNT }) }), documentOf({ $project: project })];
  },
  $sortByCount: (operand) => [
    documentOf({ $group: documentOf({ _id: operand, count: COUNT }) }),
    documentOf({ $sort: documentOf({ count: -1 }) }),
  ],
};

const $group: CompileStage = (operand, site) => groupSteps(compileGroup(operand, site));

const bucketOutput = (options: Document): Document =>
  new Map([['_id', null], ...asDocument(options.get('output') ?? documentOf({ count: COUNT }))]);

const $bucket: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['groupBy', 'boundaries'], ['default', 'output']);
  const [boundaries, otherwise] = [asList(options.get('boundaries')), options.get('default')];
  const isAscending = (bound: Value, index: number): boolean =>
    rankOf(bound) === rankOf(boundaries[index]) && compare(boundaries[index], bound, site.collation) < 0;
  if (boundaries.length < 2 || !boundaries.slice(1).every(isAscending)) {
    throw malformed('The boundaries must be two or more ascending values of one type.');
  }
  const bucketOf = (value: Value | undefined): Value | undefined =>
    boundaries[boundaries.findIndex((bound) => compare(value, bound, site.collation) < 0) - 1];
  if (bucketOf(otherwise) !== undefined) throw malformed('The default must lie outside the boundaries.');
  const groupBy = compileExpression(options.get('groupBy'), site);
  const key = (scope: Scope): Value => {
    const bucket = bucketOf(groupBy(scope)) ?? otherwise;
    if (bucket === undefined) throw invalid('$bucket: A value lies outside the boundaries, and there is no default.');
    return bucket;
  };
  const specification = { ...compileGroup(bucketOutput(options), site), key };
  return [...groupSteps(specification), ...site.stepsOf([documentOf({ $sort: documentOf({ _id: 1 }) })])];
};

const $bucketAuto: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['groupBy', 'buckets'], ['output', 'granularity']);
  const [count, groupBy] = [asInteger(options.get('buckets'), 1), compileExpression(options.get('groupBy'), site)];
  const output = compileGroup(bucketOutput(options), site);
  const rounding = optional(options.get('granularity'), granularityOf);
  const cutting = blocking('$bucketAuto', async function* (wrapped, run) {
    const sorted = wrapped.map(unwrapped);
    const values = sorted.map(({ value }) => value);
    const size = Math.max(1, Math.round(values.length / count));
    let min = values.length > 0 && rounding ? rounding.down(values[0]) : values[0];
    for (let [start, bucket] = [0, 1]; start < values.length; bucket++) {
      let end = bucket === count ? values.length : Math.min(values.length, start + size);
      const last = values[end - 1];
      const ceiling =
        last === 0 && end < values.length ? rounding?.down(values.find((each) => each !== 0)) : rounding?.up(last);
      const belongs = (value: Value | undefined): boolean =>
        compare(value, last, site.collation) === 0 ||
        (ceiling !== undefined && compare(value, ceiling, site.collation) < 0);
      while (end < values.length && belongs(values[end])) end++;
      const max = ceiling ?? (end < values.length ? values[end] : last);
      const id = documentOf({ min, max });
      const group = { ...output, key: (): Value => id };
      const documents = sorted.slice(start, end).map(({ document }) => document);
      yield* accumulating(group)(gathering(group)([documents], run), run);
      [start, min] = [end, max];
    }
  });
  return [...sortedByValue('groupBy', groupBy, undefined, site.collation), cutting];
};

const $facet: CompileStage = (operand, site) => {
  const facets = Array.from(asDocument(operand), ([name, pipeline]) => ({
    name: fieldPath(name).join('.'),
    stage: site.compile(asDocuments(pipeline)),
  }));
  if (facets.length === 0) throw malformed('At least one facet is required.');
  return blocking('$facet', async function* (documents, run) {
    using hold = run.hold('$facet');
    const result = new Map<string, Value>();
    for (const { name, stage } of facets) result.set(name, await run.collect(stage(run.emit(documents), run), hold));
    yield [result];
  });
};

export const summarizingStages = { $group, $bucket, $bucketAuto, $facet };
