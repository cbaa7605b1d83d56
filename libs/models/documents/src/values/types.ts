import { TriviumError } from '@trivium/errors';
import {
  Binary,
  BSONRegExp,
  BsonTimestamp,
  Code,
  DateValue,
  Decimal,
  Double,
  isDocument,
  isInt32,
  isList,
  MaxKey,
  MinKey,
  ObjectId,
  TimestampValue,
  type Value,
} from '@trivium/values';

/** Undefined is a missing field, which MongoDB tells from null. */
export type Maybe = Value | undefined;

/** Each type's number, and its rank: values of different ranks compare by rank alone. */
export const bsonTypes = {
  minKey: { code: -1, rank: 0 },
  missing: { code: 6, rank: 1 },
  null: { code: 10, rank: 2 },
  int: { code: 16, rank: 3 },
  long: { code: 18, rank: 3 },
  double: { code: 1, rank: 3 },
  decimal: { code: 19, rank: 3 },
  string: { code: 2, rank: 4 },
  object: { code: 3, rank: 5 },
  array: { code: 4, rank: 6 },
  binData: { code: 5, rank: 7 },
  objectId: { code: 7, rank: 8 },
  bool: { code: 8, rank: 9 },
  date: { code: 9, rank: 10 },
  timestamp: { code: 17, rank: 11 },
  regex: { code: 11, rank: 12 },
  javascript: { code: 13, rank: 13 },
  maxKey: { code: 127, rank: 14 },
} as const;

export type BsonType = keyof typeof bsonTypes;

/** SQL's dates are dates here too. Its times and intervals are binaries, as they are in BSON. */
export function bsonTypeOf(value: Maybe): BsonType {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return isInt32(value) ? 'int' : 'double';
  if (typeof value === 'bigint') return 'long';
  if (typeof value === 'boolean') return 'bool';
  if (value === undefined) return 'missing';
  if (value === null) return 'null';
  if (isDocument(value)) return 'object';
  if (isList(value)) return 'array';
  if (value instanceof ObjectId) return 'objectId';
  if (isDate(value)) return 'date';
  if (value instanceof Double) return 'double';
  if (value instanceof Decimal) return 'decimal';
  if (value instanceof BsonTimestamp) return 'timestamp';
  if (value instanceof BSONRegExp) return 'regex';
  if (value instanceof Code) return 'javascript';
  if (value instanceof MinKey) return 'minKey';
  return value instanceof MaxKey ? 'maxKey' : 'binData';
}

export const rankOf = (value: Maybe): number => bsonTypes[bsonTypeOf(value)].rank;

export const isNullish = (value: Maybe): value is null | undefined => value === null || value === undefined;

export const isDate = (value: Maybe): value is TimestampValue | DateValue =>
  value instanceof TimestampValue || value instanceof DateValue;

export const instantOf = (date: TimestampValue | DateValue): TimestampValue =>
  date instanceof DateValue ? TimestampValue.ofDate(date) : date;

export const bytesOf = (value: Maybe): Uint8Array | undefined =>
  value instanceof Binary ? value.value() : value instanceof Uint8Array ? value : undefined;

export function isTruthy(value: Maybe): boolean {
  if (value instanceof Double) return value.value !== 0;
  if (value instanceof Decimal) return value.unscaled !== 0n || value.nonFinite !== undefined;
  return !(isNullish(value) || value === false || value === 0 || value === 0n);
}

/** Twice what a statement or a stored document may have, and far from the end of the stack. */
const MAX_DEPTH = 400;

/** Roughly what a value takes on the heap, for the memory limit. */
export function heapSize(value: Maybe, depth = 0): number {
  if (typeof value === 'string') return 16 + value.length;
  if (typeof value !== 'object' || value === null) return 8;
  if (depth > MAX_DEPTH) throw new TriviumError('LIMIT_EXCEEDED', `A value nests more than ${MAX_DEPTH} levels deep.`);
  if (isList(value)) return value.reduce<number>((size, item) => size + heapSize(item, depth + 1), 32);
  if (!isDocument(value)) return 48 + (bytesOf(value)?.length ?? 0);
  let size = 128;
  for (const [name, field] of value) size += 32 + name.length + heapSize(field, depth + 1);
  return size;
}
