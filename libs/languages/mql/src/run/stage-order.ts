import {
  asDocument,
  asDocuments,
  asText,
  findKey,
  flatten,
  isExclusion,
  isFlag,
  isTruthy,
  type Maybe,
  onlyField,
  parseFilter,
} from '@trivium/documents';
import { type Document, documentOf, isDocument, isList } from '@trivium/values';
import { neededFields, pathsInCondition } from '../tables/needed-fields';

const ONE_FOR_ONE = ['$set', '$addFields', '$project', '$unset', '$lookup', '$replaceRoot', '$replaceWith'];

/** Whether a stage leaves a top-level field as it is. */
function keeps(stage: Document, field: string): boolean {
  const [name, operand] = onlyField(stage);
  const isElsewhere = (path: string): boolean => path.split('.')[0] !== field;
  switch (name) {
    case '$match':
    case '$sort':
      return true;
    case '$set':
    case '$addFields':
      return [...asDocument(operand).keys()].every(isElsewhere);
    case '$unset':
      return (isList(operand) ? operand : [operand]).map(asText).every(isElsewhere);
    case '$lookup':
      return isElsewhere(asText(asDocument(operand).get('as')));
    case '$unwind': {
      const options = isDocument(operand) ? operand : documentOf({ path: operand });
      return !options.has('includeArrayIndex') && isElsewhere(asText(options.get('path')).slice(1));
    }
    case '$project': {
      const entries = flatten(asDocument(operand));
      const own = entries.filter(([[first]]) => first === field);
      if (own.length === 0) return field === '_id' || isExclusion(entries);
      return own.every(([path, value]) => path.length === 1 && isFlag(value) && isTruthy(value));
    }
    default:
      return false;
  }
}

const conjunctsIn = (filter: Document): Document[] =>
  [...filter].flatMap(([name, value]) =>
    name === '$and' ? asDocuments(value).flatMap(conjunctsIn) : [new Map([[name, value]])],
  );

/** Where among the stages a conjunct that follows them can be tested. */
function earliestPlace(stages: readonly Document[], conjunct: Document): number {
  const paths = pathsInCondition(parseFilter(conjunct));
  // An expression could fail on a document that would not have come so far.
  const canFail = findKey(conjunct, (key) => key === '$expr') !== undefined;
  const passes = (stage: Document): boolean =>
    !(canFail && (stage.has('$match') || stage.has('$unwind'))) &&
    paths.length > 0 &&
    paths.every(([field]) => field !== undefined && keeps(stage, field));
  const place = stages.findLastIndex((stage) => !passes(stage)) + 1;
  // It gains nothing from passing other plain filters.
  const next = stages.findIndex(
    (stage, index) => index >= place && (!stage.has('$match') || findKey(stage, (key) => key === '$expr')),
  );
  return next < 0 ? stages.length : next;
}

/** A `$group` or a `$bucket` without the accumulators that no later stage reads. */
function withoutUnread(stage: Document, later: readonly Document[]): Document {
  const needed = stage.has('$group') || stage.has('$bucket') ? neededFields(later) : undefined;
  if (!needed) return stage;
  const read = (fields: Maybe): Document =>
    new Map([...asDocument(fields)].filter(([name]) => name === '_id' || needed.has(name)));
  if (stage.has('$group')) return documentOf({ $group: read(stage.get('$group')) });
  const options = asDocument(stage.get('$bucket'));
  return options.has('output')
    ? documentOf({ $bucket: new Map(options).set('output', read(options.get('output'))) })
    : stage;
}

/**
 * A checked pipeline as MongoDB runs it: filters and paging come before the stages that they do not depend on, and
 * accumulators that nothing reads are left out. That shows in the answer, as an expression cannot fail on a document that it never meets.
 */
export function asItRuns(pipeline: readonly Document[]): Document[] {
  const stages: Document[] = [];
  for (const stage of pipeline) {
    if (stage.has('$limit') || stage.has('$skip')) {
      stages.splice(stages.findLastIndex((each) => !ONE_FOR_ONE.includes(onlyField(each)[0])) + 1, 0, stage);
    } else if (stage.has('$match') && stages.length > 0) {
      const conjuncts = conjunctsIn(asDocument(stage.get('$match')));
      const places = conjuncts.map((conjunct) => earliestPlace(stages, conjunct));
      const distinct = [...new Set(places)].sort((left, right) => right - left);
      for (const place of distinct) {
        const own = conjuncts.filter((_, index) => places[index] === place);
        stages.splice(place, 0, distinct.length === 1 ? stage : documentOf({ $match: documentOf({ $and: own }) }));
      }
    } else {
      stages.push(stage);
    }
  }
  return stages.reduceRight<Document[]>((later, stage) => [withoutUnread(stage, later), ...later], []);
}
