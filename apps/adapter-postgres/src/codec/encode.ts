import { TriviumError } from '@trivium/errors';
import {
  asBuffer,
  DateValue,
  Decimal,
  Double,
  encodeDocument,
  encodeValue,
  Interval,
  isDocument,
  isList,
  ObjectId,
  TimestampValue,
  TimeValue,
  type Value,
} from '@trivium/values';

/** PostgreSQL has no year 0 or below: the year before 1 is 1 BC. */
const withEra = (text: string): string =>
  /^(-\d|0000)/.test(text) ? `${text.replace(/^-?\d+/, (year) => String(1 - Number(year)).padStart(4, '0'))} BC` : text;

/** Every sign is spelled out, because IntervalStyle decides how far a lone one reaches. */
function intervalText({ months, days, timeMicros }: Interval): string {
  const signed = (count: number): string => (count < 0 ? String(count) : `+${count}`);
  const time = new TimeValue(timeMicros < 0n ? -timeMicros : timeMicros).toString();
  return `${signed(months)} months ${signed(days)} days ${timeMicros < 0n ? '-' : '+'}${time}`;
}

function elementText(value: Value): string {
  if (value === null) return 'NULL';
  const text = textOf(value);
  return isList(value) || (typeof value !== 'object' && typeof value !== 'string')
    ? text
    : `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** A value in the text format that PostgreSQL reads. What it has no type for becomes BSON in a bytea. */
export function textOf(value: NonNullable<Value>): string {
  if (typeof value === 'string') {
    if (!value.includes('\0')) return value;
    throw new TriviumError('INVALID_VALUE', 'PostgreSQL cannot hold the character U+0000 in text.');
  }
  if (typeof value !== 'object') return Object.is(value, -0) ? '-0' : String(value);
  if (value instanceof Decimal || value instanceof TimeValue) return value.toString();
  if (value instanceof DateValue || value instanceof TimestampValue) return withEra(value.toString());
  if (value instanceof Uint8Array) return `\\x${asBuffer(value).toString('hex')}`;
  if (isList(value)) return `{${value.map(elementText).join(',')}}`;
  if (value instanceof Double) return textOf(value.value);
  if (value instanceof Interval) return intervalText(value);
  if (value instanceof ObjectId) return value.toHexString();
  return textOf(isDocument(value) ? encodeDocument(value) : encodeValue(value));
}

/** Bytes are sent in binary format, and all else as text, which the server reads as whatever type it needs. */
export const parameterOf = (value: Value): string | Buffer | null =>
  value === null ? null : value instanceof Uint8Array ? asBuffer(value) : textOf(value);
