import { type Document, isDocument, isList, isNumber, type Value } from '@trivium/values';
import { BY_CODE_POINT, type Collation } from './collation';
import { valueKey } from './key';
import { compareNumbers, order } from './numbers';
import { instantOf, isDate, type Maybe, rankOf } from './types';

/** BSON order: by the rank of the type, then by value. A missing value is below null. */
export function compare(left: Maybe, right: Maybe, collation: Collation): number {
  if (typeof left === 'string' && typeof right === 'string') return collation.compare(left, right);
  if (isNumber(left) && isNumber(right)) return compareNumbers(left, right);
  const byRank = rankOf(left) - rankOf(right);
  if (byRank !== 0 || left === right) return byRank;
  if (isDate(left) && isDate(right)) return order(instantOf(left).micros, instantOf(right).micros);
  if (isList(left) && isList(right)) return compareLists(left, right, collation);
  if (isDocument(left) && isDocument(right)) return compareDocuments(left, right, collation);
  return BY_CODE_POINT.compare(valueKey(left), valueKey(right));
}

export const equal = (left: Maybe, right: Maybe, collation: Collation): boolean =>
  compare(left, right, collation) === 0;

function compareLists(left: readonly Value[], right: readonly Value[], collation: Collation): number {
  for (let index = 0; index < Math.min(left.length, right.length); index++) {
    const byItem = compare(left[index], right[index], collation);
    if (byItem !== 0) return byItem;
  }
  return left.length - right.length;
}

function compareDocuments(left: Document, right: Document, collation: Collation): number {
  const others = right.entries();
  for (const [name, value] of left) {
    const other = others.next();
    if (other.done) return 1;
    const [otherName, otherValue] = other.value;
    const byField =
      rankOf(value) - rankOf(otherValue) ||
      BY_CODE_POINT.compare(name, otherName) ||
      compare(value, otherValue, collation);
    if (byField !== 0) return byField;
  }
  return left.size - right.size;
}

/** The first of each set of equal values. */
export function distinctValues(values: Iterable<Value>, collation: Collation): Value[] {
  const firsts = new Map<string, Value>();
  for (const value of values) {
    const key = valueKey(value, collation);
    if (!firsts.has(key)) firsts.set(key, value);
  }
  return [...firsts.values()];
}
