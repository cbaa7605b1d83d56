import {
  compareValues,
  DateValue,
  isDocument,
  isList,
  ObjectId,
  rankOf,
  TimestampValue,
  type Value,
} from '@trivium/values';

/** What SQL sees of a value that describes itself: an ObjectId is its hex text. */
export function sqlView(value: Value): Value {
  if (value instanceof ObjectId) return value.toHexString();
  if (value instanceof DateValue) return TimestampValue.ofDate(value);
  if (isList(value)) return value.map(sqlView);
  return isDocument(value) ? new Map(Array.from(value, ([name, field]) => [name, sqlView(field)])) : value;
}

/** Negative, zero or positive; undefined for UNKNOWN, which is what NULL and values of unlike types give. */
export function compareSql(left: Value, right: Value): number | undefined {
  if (left === null || right === null) return undefined;
  const [a, b] = [sqlView(left), sqlView(right)];
  return rankOf(a) === rankOf(b) ? compareValues(a, b) : undefined;
}
