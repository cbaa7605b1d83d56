import type { Entity, Field } from '@trivium/algebra';
import {
  type DataType,
  DateValue,
  Decimal,
  isInteger,
  jsonText,
  ObjectId,
  TimestampValue,
  TimeValue,
  type Value,
} from '@trivium/values';

// A row's id is its table and its key, such as `invoice_line:7`, so it stays the same for as long as the key does.

export const propertyFields = ({ fields }: Entity): Field[] => fields.filter(({ hidden, role }) => !hidden && !role);

export function declaredKey(entity: Entity): Field[] | undefined {
  const named = (names: readonly string[]): Field[] =>
    names.flatMap((name) => entity.fields.filter((field) => field.name === name));
  if (entity.kind === 'collection') return named(['_id']);
  const unique = entity.indexes.filter((index) => index.unique).map((index) => named(index.fields));
  const keys = [
    named(entity.primaryKey ?? []),
    ...unique.filter((fields) => fields.every(({ type }) => !type.nullable)),
  ];
  return keys.find((fields) => fields.length > 0);
}

/** Without a key, all the columns tell a row from the others, and rows that are alike are one node. */
export const keyFields = (entity: Entity): Field[] => declaredKey(entity) ?? propertyFields(entity);

export function keyText(value: Value): string {
  if (typeof value !== 'object') return String(value);
  const isTemporal = value instanceof DateValue || value instanceof TimeValue || value instanceof TimestampValue;
  return isTemporal || value instanceof Decimal || value instanceof ObjectId ? value.toString() : jsonText(value);
}

const NULL_PART = '%';

export const joinId = (parts: readonly (string | null)[]): string =>
  parts.map((part) => part?.replace(/[%:]/g, (sign) => encodeURIComponent(sign)) ?? NULL_PART).join(':');

export const splitId = (id: string): (string | null)[] =>
  id
    .split(':')
    .map((part) => (part === NULL_PART ? null : part.replace(/%25|%3A/g, (sign) => decodeURIComponent(sign))));

export const isParsable = (type: DataType): boolean =>
  isInteger(type) || (type.kind === 'text' && type.declared !== 'CHAR' && type.declared !== 'JSON');

/** The inverse of `keyText`, for the parsable types; undefined for text that no key gives. */
export function parseKey(text: string, type: DataType): bigint | string | undefined {
  if (!isInteger(type)) return text;
  return /^(0|-?[1-9]\d{0,18})$/.test(text) ? BigInt(text) : undefined;
}
