import { Decimal, orderKey } from '@trivium/values';
import { Duration } from '../temporal/duration';
import { Instant } from '../temporal/instant';
import { compareNumbers, toFloat, truncate } from './numbers';
import { Point } from './point';
import { beside, StoredUuid } from './stored';
import {
  type CypherList,
  type CypherMap,
  type CypherValue,
  isElement,
  isList,
  isMap,
  isNumeric,
  kindOf,
  Node,
  type Numeric,
  Path,
  valueKinds,
} from './value';

/** Null where the answer hangs on a null. */
export function equals(first: CypherValue, second: CypherValue): boolean | null {
  const left = beside(second, first);
  const right = beside(first, second);
  if (left === null || right === null) return null;
  if (isNumeric(left) && isNumeric(right)) return compareNumbers(left, right) === 0;
  if (typeof left !== 'object' || typeof right !== 'object') return left === right;
  if (isList(left) && isList(right)) return left.length === right.length && allEqual(left, right);
  if (isMap(left) && isMap(right)) {
    const keys = [...left.keys()];
    if (left.size !== right.size || !keys.every((key) => right.has(key))) return false;
    return allEqual([...left.values()], valuesAt(right, keys));
  }
  return kindOf(left) === kindOf(right) && equivalenceKey(left) === equivalenceKey(right);
}

const valuesAt = (map: CypherMap, keys: readonly string[]): CypherList => keys.map((key) => map.get(key) ?? null);

function allEqual(left: CypherList, right: CypherList): boolean | null {
  let result: boolean | null = true;
  for (const [index, item] of left.entries()) {
    const equal = equals(item, right[index] ?? null);
    if (equal === false) return false;
    if (equal === null) result = null;
  }
  return result;
}

/** By code point, where JavaScript goes by UTF-16 unit and so puts U+1F680 before U+FFFD. */
function compareText(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    if (left.charCodeAt(index) !== right.charCodeAt(index))
      return (left.codePointAt(index) ?? 0) - (right.codePointAt(index) ?? 0);
  }
  return left.length - right.length;
}

function compareLists<Result extends number | null>(
  left: CypherList,
  right: CypherList,
  compareItems: (left: CypherValue, right: CypherValue) => Result,
): Result | number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    const result = compareItems(left[index] ?? null, right[index] ?? null);
    if (result !== 0) return result;
  }
  return left.length - right.length;
}

/** For `<` and its kin: null between values that have no order, and NaN beside a NaN. */
export function compare(first: CypherValue, second: CypherValue): number | null {
  const left = beside(second, first);
  const right = beside(first, second);
  if (isNumeric(left) && isNumeric(right)) return compareNumbers(left, right);
  if (typeof left === 'string' && typeof right === 'string') return compareText(left, right);
  if (typeof left === 'boolean' && typeof right === 'boolean') return Number(left) - Number(right);
  if (isList(left) && isList(right)) return compareLists(left, right, compare);
  if (left instanceof Instant && right instanceof Instant && left.kind === right.kind)
    return compareLists(left.sortKey, right.sortKey, compare);
  return null;
}

const rank = (value: CypherValue): number => valueKinds.indexOf(isNumeric(value) ? 'float' : kindOf(value));

/** For ORDER BY, min and max: a total order over all values. */
export function order(left: CypherValue, right: CypherValue): number {
  if (typeof left === 'string' && typeof right === 'string') return compareText(left, right);
  if (isNumeric(left) && isNumeric(right)) {
    const result = compareNumbers(left, right);
    return Number.isNaN(result) ? Number(Number.isNaN(left)) - Number(Number.isNaN(right)) : result;
  }
  return rank(left) - rank(right) || compareLists(sortKeyOf(left), sortKeyOf(right), order);
}

/** Bytes, as Latin-1, that sort as `order` does. No key is the start of another. */
export function orderBytes(value: CypherValue): string {
  const kind = String.fromCharCode(1 + rank(value));
  if (typeof value === 'string' || isNumeric(value)) return kind + (Number.isNaN(value) ? '\xff' : orderKey(value));
  return `${kind}${sortKeyOf(value).map(orderBytes).join('')}\0`;
}

function sortKeyOf(value: CypherValue): CypherList {
  if (isList(value)) return value;
  if (isMap(value)) {
    const keys = [...value.keys()].sort(compareText);
    return [value.size, keys, valuesAt(value, keys)];
  }
  if (isElement(value)) return [value.id.length, value.id];
  if (value instanceof Path) return value.elements;
  if (value instanceof Instant || value instanceof Duration) return value.sortKey;
  if (value instanceof Point) return [value.system.srid, ...value.coordinates];
  return value instanceof Uint8Array ? [...value] : [Number(value)];
}

/** The same text for values that DISTINCT and grouping take as one: equal ones, all nulls and all NaNs. */
export function equivalenceKey(value: CypherValue): string {
  if (typeof value === 'string') return `${value.length}"${value}`;
  if (value instanceof StoredUuid) return equivalenceKey(value.text);
  if (value === null || typeof value === 'boolean') return String(value);
  if (isNumeric(value)) return numberKey(value);
  if (isElement(value)) return `${value instanceof Node ? 'n' : 'r'}${equivalenceKey(value.id)}`;
  return `${kindOf(value)}[${sortKeyOf(value).map(equivalenceKey).join()}]`;
}

function numberKey(value: Numeric): string {
  if (typeof value === 'bigint') return String(value);
  const whole = truncate(value);
  if (whole !== undefined && compareNumbers(whole, value) === 0) return String(whole);
  // A decimal with more digits than a float holds must not fall together with its neighbours.
  return value instanceof Decimal && value.precision > 17 ? longDecimalKey(value) : String(toFloat(value));
}

function longDecimalKey(value: Decimal): string {
  const float = String(toFloat(value));
  return compareNumbers(Decimal.parse(float), value) === 0 ? float : value.toString().replace(/0+$/, '');
}
