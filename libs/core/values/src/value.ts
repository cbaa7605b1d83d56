import {
  type Binary,
  type BSONRegExp,
  type Code,
  Double,
  type MaxKey,
  type MinKey,
  ObjectId,
  type Timestamp,
} from 'bson';
import { type DataType, isFloat, types } from './data-type';
import { Decimal } from './decimal';
import { DateValue, Interval, TimestampValue, TimeValue } from './temporal';

/** A Map keeps the order of fields such as "7", and treats "__proto__" as data. */
export type Document = ReadonlyMap<string, Value>;

/** BSON types that SQL lacks. They pass through unchanged. */
export type BsonOnly = ObjectId | BSONRegExp | Binary | Timestamp | Code | MinKey | MaxKey;

/**
 * Beside a type, a `number` is a TINYINT, SMALLINT, INTEGER, REAL or DOUBLE, and a row is a Document.
 *
 * Without one (in a document, an ANY column or a parameter) a value describes itself, as in BSON: a `number` is an
 * INTEGER if it fits one and a DOUBLE otherwise, so a whole DOUBLE is wrapped in `Double`. See `untyped`.
 */
export type Value =
  | null
  | boolean
  | number
  | Double
  | bigint
  | Decimal
  | string
  | Uint8Array
  | DateValue
  | TimeValue
  | TimestampValue
  | Interval
  | readonly Value[]
  | Document
  | BsonOnly;

export const isList = (value: Value | undefined): value is readonly Value[] => Array.isArray(value);

export const isDocument = (value: Value | undefined): value is Document => value instanceof Map;

export const isInt32 = (value: number): boolean => Object.is(value | 0, value);

export const untypedDouble = (value: number): number | Double => (isInt32(value) ? new Double(value) : value);

/** For field names that our own code chose; users' names go straight into a Map. */
export const documentOf = (fields: Readonly<Record<string, Value | undefined>>): Document =>
  new Map(Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])));

/** Makes a value describe itself, so that it can leave its type behind. */
export function untyped(value: Value, type: DataType): Value {
  if (typeof value === 'number') return isFloat(type) ? untypedDouble(value) : value;
  if (type.kind === 'array' && isList(value))
    return value.map((item) => untyped(item, isList(item) && type.element.kind !== 'array' ? type : type.element));
  if (type.kind === 'row' && isDocument(value)) {
    return new Map(type.fields.map((field) => [field.name, untyped(value.get(field.name) ?? null, field.type)]));
  }
  return value;
}

/** The type of a value that describes itself. An ObjectId is text to SQL. */
export function typeOfValue(value: Value): DataType {
  if (value === null) return types.null;
  if (typeof value === 'boolean') return types.boolean;
  if (typeof value === 'number') return isInt32(value) ? types.integer : types.double;
  if (typeof value === 'bigint') return types.bigint;
  if (typeof value === 'string' || value instanceof ObjectId) return types.text;
  if (value instanceof Double) return types.double;
  if (value instanceof Decimal) return value.nonFinite ? types.decimal() : types.decimal(value.precision, value.scale);
  if (value instanceof Uint8Array) return types.binary;
  if (value instanceof DateValue) return types.date;
  if (value instanceof TimeValue) return types.time;
  if (value instanceof TimestampValue) return types.timestamp;
  if (value instanceof Interval) return types.interval;
  if (isList(value)) return types.array(value.map(typeOfValue).reduce(widen, types.null));
  return isDocument(value) ? types.document : types.any;
}

/** The narrowest type that holds the values of both without changing how any of them behaves: ANY at worst. */
export function widen(left: DataType, right: DataType): DataType {
  if (left.kind === 'null') return right;
  if (right.kind === 'null') return left;
  if (left.kind === 'array' && right.kind === 'array') return types.array(widen(left.element, right.element));
  if (left.kind === right.kind) return left.kind === 'decimal' ? types.decimal() : left;
  return [left, right].every(({ kind }) => kind === 'integer' || kind === 'bigint') ? types.bigint : types.any;
}
