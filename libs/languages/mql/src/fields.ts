import { asDocument, flatten, isExclusion, isFlag, isTruthy, onlyField, stagesOf } from '@trivium/documents';
import { type Document, isDocument, isList, type Value } from '@trivium/values';
import type { Operation } from './methods/operation';

type Fields = readonly string[] | undefined;

const topName = (path: string): string => path.split('.')[0] ?? path;

function projected(fields: Fields, projection: Document): Fields {
  const leaves = flatten(projection);
  const isDropped = ([path, value]: (typeof leaves)[number]): boolean =>
    path.length === 1 && isFlag(value) && !isTruthy(value);
  const dropped = leaves.filter(isDropped).map(([path]) => path[0]);
  const kept = isExclusion(leaves)
    ? fields
    : [...(fields?.includes('_id') === false ? [] : ['_id']), ...[...projection.keys()].map(topName)];
  return kept?.filter((name) => !dropped.includes(name));
}

const SAME_FIELDS = ['$match', '$sort', '$skip', '$limit', '$sample', '$redact'];

function afterStage(fields: Fields, [name, operand]: [string, Value]): Fields {
  const adding = (...added: readonly (Value | undefined)[]): Fields =>
    fields && [...fields, ...added.filter((each) => typeof each === 'string').map(topName)];
  const options = isDocument(operand) ? operand : new Map<string, Value>();
  const output = isDocument(options.get('output')) ? [...asDocument(options.get('output')).keys()] : undefined;
  switch (name) {
    case '$group':
    case '$facet':
      return [...options.keys()];
    case '$count':
      return typeof operand === 'string' ? [operand] : undefined;
    case '$sortByCount':
    case '$bucket':
    case '$bucketAuto':
      return ['_id', ...((name === '$sortByCount' ? undefined : output) ?? ['count'])];
    case '$project':
      return projected(fields, options);
    case '$unset':
      return fields?.filter((field) => !(isList(operand) ? operand : [operand]).includes(field));
    case '$set':
    case '$addFields':
      return adding(...options.keys());
    case '$setWindowFields':
      return adding(...(output ?? []));
    case '$lookup':
    case '$graphLookup':
    case '$unwind':
      return adding(options.get('as'), options.get('includeArrayIndex'));
    default:
      return SAME_FIELDS.includes(name) ? fields : undefined;
  }
}

/** The fields of a result, where the statement alone fixes them. They are the columns of `TABLE(mql(...))`. */
export function fieldsOf(operation: Operation): Fields {
  if (operation.kind !== 'read') return undefined;
  if (operation.result) return [operation.result.kind === 'distinct' ? 'values' : operation.result.kind];
  const projection = operation.command.get('projection');
  const hasOperators = (each: Document): boolean =>
    [...each].some(
      ([name, value]) => name.endsWith('.$') || (isDocument(value) && (value.has('$slice') || value.has('$elemMatch'))),
    );
  if (isDocument(projection) && hasOperators(projection)) return undefined;
  const fields = isDocument(projection)
    ? projected(undefined, projection)
    : stagesOf(operation.command).map(onlyField).reduce<Fields>(afterStage, undefined);
  return fields && [...new Set(fields)];
}
