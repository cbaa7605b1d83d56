import type { Cell } from './api';
import { itemType, postgresText } from '@trivium/algebra';
import {
  Binary,
  BsonTimestamp,
  type DataType,
  DateValue,
  Interval,
  isDocument,
  isList,
  jsonText,
  ObjectId,
  plainText,
  TimestampValue,
  TimeValue,
  types,
  type Value,
  withoutBson,
} from '@trivium/values';

export type CellWriter = (value: Value, type: DataType) => Cell;

/** In JSON's own types, with text for the rest. */
export function plainCell(original: Value, type: DataType, inner: CellWriter = plainCell): Cell {
  const value = withoutBson(original);
  if (value === null || typeof value === 'boolean' || typeof value === 'string') return value;
  if (isList(value)) return { items: value.map((item) => inner(item, itemType(type, item))) };
  if (isDocument(value)) {
    const declared = type.kind === 'row' ? type.fields : [];
    const typeOf = (name: string): DataType => declared.find((field) => field.name === name)?.type ?? types.any;
    return { fields: Array.from(value, ([name, field]) => [name, inner(field, typeOf(name))]) };
  }
  // A REAL has fewer digits than the double that holds it.
  if (type.kind === 'real' && Number.isFinite(value)) return { digits: postgresText(value, type) };
  const json = jsonText(value);
  return json.startsWith('"') ? String(JSON.parse(json)) : { digits: json };
}

/** Says what each value is where JSON cannot. */
export function typedCell(value: Value, type: DataType): Cell {
  if (value instanceof DateValue) return { type: 'Date', text: postgresText(value, type) };
  if (value instanceof TimeValue) return { type: 'Time', text: postgresText(value, type) };
  if (value instanceof TimestampValue) return { type: 'Date', text: postgresText(value, type) };
  if (value instanceof Interval) return { type: 'Interval', text: postgresText(value, type) };
  if (value instanceof ObjectId) return { type: 'ObjectId', text: value.toHexString() };
  if (value instanceof BsonTimestamp) return { type: 'Timestamp', text: `${value.t}:${value.i}` };
  if (value instanceof Binary && value.sub_type === Binary.SUBTYPE_UUID && value.length() === 16)
    return { type: 'UUID', text: value.toUUID().toString() };
  if (value instanceof Binary || value instanceof Uint8Array) return { type: 'Binary', text: plainText(value) };
  return plainCell(value, type, typedCell);
}
