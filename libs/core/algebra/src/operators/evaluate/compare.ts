import {
  compareValues,
  isBsonUuid,
  isDocument,
  isList,
  isNumber,
  ObjectId,
  orderKey,
  rankOf,
  uuidText,
  type Value,
} from '@trivium/values';

/** What SQL sees of a value that describes itself: an ObjectId or a UUID is its text. */
function sqlView(value: Value): Value {
  if (typeof value !== 'object') return value;
  if (value instanceof ObjectId) return value.toHexString();
  if (isBsonUuid(value)) return uuidText(value);
  if (isList(value)) return value.map(sqlView);
  return isDocument(value) ? new Map(Array.from(value, ([name, field]) => [name, sqlView(field)])) : value;
}

const isNotANumber = (value: Value): boolean =>
  typeof value === 'number' ? Number.isNaN(value) : isNumber(value) && String(value) === 'NaN';

/** Negative, zero or positive; undefined for UNKNOWN, which is what NULL and values of unlike types give. */
export function compareSql(left: Value, right: Value): number | undefined {
  if (left === null || right === null) return undefined;
  const [a, b] = [sqlView(left), sqlView(right)];
  if (rankOf(a) !== rankOf(b)) return undefined;
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b);
  return isNotANumber(a) || isNotANumber(b) ? -compareValues(a, b) : compareValues(a, b);
}

/** Null for UNKNOWN. Values of unlike types have no order, but are plainly not equal. */
export const equalsSql = (left: Value, right: Value): boolean | null =>
  left === null || right === null ? null : compareSql(left, right) === 0;

/** As `orderKey`, in SQL's order, where NaN is the greatest number and binaries compare byte by byte. */
export function sqlOrderKey(value: Value): string {
  if (value instanceof Uint8Array) return String.fromCharCode(rankOf(value)) + Buffer.from(value).toString('latin1');
  return isNotANumber(value) ? `${orderKey(Infinity)}+` : orderKey(sqlView(value));
}
