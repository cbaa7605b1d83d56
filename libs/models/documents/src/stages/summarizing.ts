import type { SortEntry } from '@trivium/contracts';
import { type Document, documentOf, orderKey, type Value } from '@trivium/values';
import { invalid, malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import type { Documents, Run } from '../run';
import { BY_CODE_POINT } from '../values/collation';
import { compare } from '../values/compare';
import { asDocument, asDocuments, asInteger, asList, asOptions, asText, optional } from '../values/expect';
import { fieldPath } from '../values/paths';
import { rankOf } from '../values/types';
import { granularityOf } from './granularity';
import { compileGroup, Groups, type GroupSpecification } from './grouping';
import { blocking, type CompileStage, SPILL_CHUNK, spilled } from './stage';

/**
 * Once the memory is crowded, the documents of further groups spill, and come back a group at a time. Groups that grow
 * could not stop there, so their documents are held until it is known that they all fit, and otherwise all spill.
 */
async function* grouped(specification: GroupSpecification, input: Documents, run: Run): Documents {
  using hold = run.hold('$group');
  using waitingHold = run.hold('$group');
  const groups = new Groups(specification, hold);
  const maySpill = run.options.spill !== undefined && specification.environment.collation === BY_CODE_POINT;
  const waiting: Document[] = [];
  let isSpilling = false;

  async function* overflow(): AsyncGenerator<SortEntry[]> {
    for await (const chunk of input) {
      await run.forEach([chunk], (document) => {
        isSpilling ||= maySpill && run.isCrowded;
        const waits = isSpilling ? !groups.has(groups.groupKey(document)) : maySpill && specification.grows;
        if (!waits) return groups.add(document);
        waitingHold.add(document);
        waiting.push(document);
      });
      if (!isSpilling) continue;
      while (waiting.length > 0)
        yield waiting.splice(0, SPILL_CHUNK).map((value) => ({ key: orderKey(groups.groupKey(value)), value }));
      waitingHold[Symbol.dispose]();
    }
  }

  let last: string | undefined;
  for await (const chunk of spilled(overflow(), run)) {
    const done: Document[] = [];
    for (const document of chunk) {
      const key = groups.groupKey(document);
      if (last === undefined) yield* run.emit(groups.results());
      else if (key !== last) done.push(...groups.results());
      last = key;
      groups.add(document);
    }
    yield* run.emit(done);
  }
  await run.forEach([waiting], (document) => groups.add(document));
  yield* run.emit(groups.results());
}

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

const $group: CompileStage = (operand, site) => {
  const specification = compileGroup(operand, site);
  return (input, run) => grouped(specification, input, run);
};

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
  const sort = site.compile([documentOf({ $sort: documentOf({ _id: 1 }) })]);
  return (input, run) => sort(grouped(specification, input, run), run);
};

const $bucketAuto: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['groupBy', 'buckets'], ['output', 'granularity']);
  const [count, groupBy] = [asInteger(options.get('buckets'), 1), compileExpression(options.get('groupBy'), site)];
  const output = compileGroup(bucketOutput(options), site);
  const rounding = optional(options.get('granularity'), granularityOf);
  return blocking('$bucketAuto', async function* (documents, run) {
    const keyed = documents.map((document) => ({ document, value: groupBy(Scope.of(document)) ?? null }));
    const sorted = await run.sort(keyed, (left, right) => compare(left.value, right.value, site.collation));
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
      yield* grouped({ ...output, key: () => id }, [sorted.slice(start, end).map(({ document }) => document)], run);
      [start, min] = [end, max];
    }
  });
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
