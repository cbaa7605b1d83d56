import type { Value } from '@trivium/values';
import type { Collation } from '../values/collation';
import { compare, distinctValues } from '../values/compare';
import { asList } from '../values/expect';
import { valueKey } from '../values/key';
import { isTruthy, type Maybe } from '../values/types';
import { ANY_NUMBER, type Operators, positional, strict } from './operator';

function memberOf(array: Maybe, collation: Collation): (value: Value) => boolean {
  const keys = new Set(asList(array).map((item) => valueKey(item, collation)));
  return (value) => keys.has(valueKey(value, collation));
}

const isSubset = (left: Maybe, right: Maybe, collation: Collation): boolean =>
  asList(left).every(memberOf(right, collation));

/** The order is left open, but MongoDB sorts, and users come to expect it. */
const sortedSet = (values: readonly Value[], collation: Collation): Value[] =>
  distinctValues(values, collation).sort((left, right) => compare(left, right, collation));

export const setOperators: Operators = {
  $allElementsTrue: positional(1, ([array]) => asList(array).every(isTruthy)),
  $anyElementTrue: positional(1, ([array]) => asList(array).some(isTruthy)),
  $setIsSubset: positional(2, ([left, right], collation) => isSubset(left, right, collation)),
  $setEquals: positional([2, Infinity], ([first, ...others], collation) =>
    others.every((other) => isSubset(first, other, collation) && isSubset(other, first, collation)),
  ),
  $setUnion: strict(ANY_NUMBER, (arrays, collation) => sortedSet(arrays.flatMap(asList), collation)),
  $setIntersection: strict(ANY_NUMBER, ([first = [], ...others], collation) =>
    others.reduce<Value[]>(
      (kept, other) => kept.filter(memberOf(other, collation)),
      sortedSet(asList(first), collation),
    ),
  ),
  $setDifference: strict(2, ([left, right], collation) => {
    const isRemoved = memberOf(right, collation);
    return distinctValues(asList(left), collation).filter((value) => !isRemoved(value));
  }),
};
