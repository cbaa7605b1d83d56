import {
  type DataType,
  DateValue,
  Interval,
  isDocument,
  isList,
  jsonbText,
  offsetAt,
  offsetText,
  TimestampValue,
  TimeValue,
  toZone,
  types,
  type Value,
  zoneOf,
} from '@trivium/values';
import { textOf } from './text-form';

/** There is no year 0: the year before 1 is 1 BC. */
const withEra = (text: string): string =>
  /^(-\d|0000)/.test(text) ? `${text.replace(/^-?\d+/, (year) => String(1 - Number(year)).padStart(4, '0'))} BC` : text;

function timestampText(value: TimestampValue, zone: string | undefined): string {
  if (zone === undefined || value.isInfinite) return withEra(value.toString());
  return withEra(toZone(value, zone).toString() + offsetText(offsetAt(value, zone)));
}

/** A field that follows a negative one shows its plus sign. */
function intervalText({ months, days, timeMicros }: Interval): string {
  const parts: string[] = [];
  let plus = '';
  for (const [unit, count] of Object.entries({ year: Math.trunc(months / 12), mon: months % 12, day: days })) {
    if (count === 0) continue;
    parts.push(`${count > 0 ? plus : ''}${count} ${unit}${count === 1 ? '' : 's'}`);
    plus = count < 0 ? '+' : '';
  }
  if (timeMicros < 0n) parts.push(`-${new TimeValue(-timeMicros).toString()}`);
  else if (timeMicros > 0n || parts.length === 0) parts.push(plus + new TimeValue(timeMicros).toString());
  return parts.join(' ');
}

/** The type of one item of an array, which may be nested more deeply than its type says. */
export function itemType(array: DataType, item: Value): DataType {
  if (array.kind !== 'array') return types.any;
  return isList(item) && array.element.kind !== 'array' && array.element.kind !== 'any' ? array : array.element;
}

function elementText(item: Value, type: DataType): string {
  if (item === null) return 'NULL';
  const text = postgresText(item, type);
  const isBare = (isList(item) && type.kind === 'array') || !/^$|^null$|[{}",\\ \t\n\r\v\f]/i.test(text);
  return isBare ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
}

function fieldText(field: Value, type: DataType): string {
  if (field === null) return '';
  const text = postgresText(field, type);
  return /^$|[()",\\ \t\n\r\v\f]/.test(text) ? `"${text.replace(/["\\]/g, '$&$&')}"` : text;
}

/** A value as PostgreSQL prints it. Documents, and the arrays in an ANY column, print as JSONB. */
export function postgresText(value: NonNullable<Value>, type: DataType): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean') return value ? 't' : 'f';
  if (value instanceof TimestampValue) return timestampText(value, zoneOf(type));
  if (value instanceof DateValue) return withEra(value.toString());
  if (value instanceof Interval) return intervalText(value);
  if (isList(value) && type.kind === 'array')
    return `{${value.map((item) => elementText(item, itemType(type, item))).join(',')}}`;
  if (isDocument(value) && type.kind === 'row')
    return `(${type.fields.map((field) => fieldText(value.get(field.name) ?? null, field.type)).join(',')})`;
  return isList(value) || isDocument(value) ? jsonbText(value) : textOf(value, type);
}
