import { type Document, isDocument, isList, isNumber, type Value } from '@trivium/values';
import { malformed, unknownOperator } from './errors';
import type { Collation } from './values/collation';
import { compare } from './values/compare';
import { asDocument } from './values/expect';
import { toDouble } from './values/numbers';
import { fieldPath, isPosition, type Path } from './values/paths';
import type { Maybe } from './values/types';

export interface SortField {
  readonly path: Path;
  readonly direction: 1 | -1;
}

export interface SortOrder {
  /** One for each value of a key. */
  readonly fields: readonly SortField[];
  readonly collation: Collation;
  sortKey(document: Document): readonly Maybe[];
  compare(left: readonly Maybe[], right: readonly Maybe[]): number;
}

export const orderBy = (
  fields: readonly SortField[],
  collation: Collation,
  sortKey: SortOrder['sortKey'],
): SortOrder => ({
  fields,
  collation,
  sortKey,
  compare(left, right) {
    let order = 0;
    for (let index = 0; order === 0 && index < fields.length; index++) {
      order = compare(left[index], right[index], collation) * (fields[index]?.direction ?? 1);
    }
    return order;
  },
});

/** For a key of one value that is no field. */
export const ascending = (name: string): SortField[] => [{ path: [name], direction: 1 }];

function directionOf(value: Maybe): 1 | -1 {
  if (isDocument(value) && value.has('$meta')) throw unknownOperator('sort order', '$meta', []);
  const direction = isNumber(value) ? toDouble(value) : 0;
  if (direction === 1 || direction === -1) return direction;
  throw malformed('A sort order is 1 or -1.');
}

export function sortFieldsOf(specification: Maybe): SortField[] {
  const fields = Array.from(asDocument(specification), ([name, value]) => ({
    path: fieldPath(name),
    direction: directionOf(value),
  }));
  if (fields.length === 0) throw malformed('At least one sort field is required.');
  return fields;
}

/** The values by which a field sorts a document: one for each element of an array. An empty array is below null. */
function candidates(value: Maybe, path: Path, depth: number): readonly Maybe[] {
  const name = path[depth];
  if (name === undefined) return !isList(value) ? [value ?? null] : value.length > 0 ? value : [undefined];
  if (isDocument(value)) return candidates(value.get(name), path, depth + 1);
  if (!isList(value) || value.length === 0) return [null];
  if (isPosition(name)) return candidates(value[Number(name)], path, depth + 1);
  return value.flatMap((item) => (isDocument(item) ? candidates(item, path, depth) : [null]));
}

/** `{$natural: 1}` is the order in which the documents come. */
export const isNaturalOrder = (specification: Maybe): boolean =>
  isDocument(specification) && specification.size === 1 && specification.has('$natural');

export function compileSortOrder(specification: Maybe, collation: Collation): SortOrder {
  if (isNaturalOrder(specification)) {
    const direction = directionOf(asDocument(specification).get('$natural'));
    let seen = 0;
    return orderBy([{ path: ['$natural'], direction }], collation, () => [seen++]);
  }
  const fields = sortFieldsOf(specification);
  return orderBy(fields, collation, (document) =>
    fields.map(({ path, direction }) =>
      candidates(document, path, 0).reduce((best, each) =>
        direction * compare(each, best, collation) < 0 ? each : best,
      ),
    ),
  );
}

/** The order of `$sortArray` and of `$push`, which take an array in a field as one value. */
export function compileValueOrder(specification: Maybe, collation: Collation): (left: Value, right: Value) => number {
  const fields = isDocument(specification)
    ? sortFieldsOf(specification)
    : [{ path: [], direction: directionOf(specification) }];
  const child = (value: Maybe, name: string): Maybe =>
    isDocument(value) ? value.get(name) : isList(value) && isPosition(name) ? value[Number(name)] : undefined;
  const at = (value: Value, path: Path): Value => path.reduce(child, value) ?? null;
  return (left, right) =>
    fields.reduce(
      (order, { path, direction }) => order || direction * compare(at(left, path), at(right, path), collation),
      0,
    );
}
