import {
  type DataType,
  Decimal,
  Double,
  isDocument,
  isJson,
  isList,
  TimestampValue,
  types,
  type Value,
  withoutBson,
} from '@trivium/values';
import { itemType, postgresText } from './postgres-text';

/** A value as PostgreSQL's TO_JSON writes it. */
export function toJson(given: Value, type: DataType): string {
  const value = given instanceof Double ? given.value : withoutBson(given);
  if (value === null || typeof value === 'boolean') return String(value);
  if (typeof value === 'string') return isJson(type) ? value : JSON.stringify(value);
  if (isList(value)) return `[${value.map((item) => toJson(item, itemType(type, item))).join(',')}]`;
  if (isDocument(value)) {
    const fields = Array.from(value, ([name, field], index) => {
      const fieldType = (type.kind === 'row' && type.fields[index]?.type) || types.any;
      const shown = type.kind === 'row' && name === `EXPR$${index}` ? `f${index + 1}` : name;
      return `${JSON.stringify(shown)}:${toJson(field, fieldType)}`;
    });
    return `{${fields.join(',')}}`;
  }
  const text = postgresText(value, type);
  if (value instanceof TimestampValue)
    return JSON.stringify(text.replace(' ', 'T').replace(/(?<=:.*)[+-]\d\d$/, '$&:00'));
  const isNumber = typeof value !== 'object' || value instanceof Decimal;
  return isNumber && /\d/.test(text) ? text : JSON.stringify(text);
}
