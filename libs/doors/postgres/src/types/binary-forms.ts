import { fromPostgresText } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import {
  DateValue,
  Decimal,
  INFINITE_DAYS,
  INFINITE_MICROS,
  Interval,
  isList,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  types,
  type Value,
} from '@trivium/values';
import { PgError, sqlStates, unsupported } from '../errors';
import { decodeText, Reader } from '../protocol/reader';
import type { Writer } from '../protocol/writer';
import { readNumeric, writeNumeric } from './binary-numeric';
import type { PgType } from './pg-types';

/** PostgreSQL counts from the year 2000, and its minus infinity is one less than ours. */
const EPOCH_DAYS = 10_957;
const EPOCH_MICROS = BigInt(EPOCH_DAYS) * MICROS_PER_DAY;

export const JSONB_VERSION = 1;
const MAX_DIMENSIONS = 6;

const malformed = ({ name, element }: PgType): PgError =>
  new PgError(sqlStates.invalidBinaryRepresentation, `The bytes are not a binary ${name}${element ? '[]' : ''}.`);

function writeText(out: Writer, text: string, { name }: PgType): void {
  if (name === 'uuid') return out.bytes(Buffer.from(text.replaceAll('-', ''), 'hex'));
  if (name === 'jsonb') out.byte(JSONB_VERSION);
  out.text(text);
}

function writeNumber(out: Writer, value: number, { name }: PgType): void {
  if (name === 'int2') out.int16(value);
  else if (name === 'int4') out.int32(value);
  else if (name === 'float4') out.float32(value);
  else out.float64(value);
}

function writeDate(out: Writer, { days }: DateValue): void {
  if (Math.abs(days) !== INFINITE_DAYS) out.int32(days - EPOCH_DAYS);
  else out.int32(days > 0 ? days : days - 1);
}

function writeTimestamp(out: Writer, { micros, isInfinite }: TimestampValue): void {
  if (!isInfinite) out.int64(micros - EPOCH_MICROS);
  else out.int64(micros > 0n ? micros : micros - 1n);
}

function writeInterval(out: Writer, { months, days, timeMicros }: Interval): void {
  out.int64(timeMicros);
  out.int32(days);
  out.int32(months);
}

/** The lengths of an array's dimensions, and its items in order. */
export function flatten(array: readonly Value[]): { lengths: number[]; items: readonly Value[] } {
  const lengths = [array.length];
  let items = array;
  while (items.some(isList)) {
    const length = isList(items[0]) ? items[0].length : -1;
    if (!items.every((item) => isList(item) && item.length === length))
      throw unsupported("An array of arrays of unequal length, in PostgreSQL's protocol,", 'Cast it to JSONB.');
    lengths.push(length);
    items = items.flatMap((item) => (isList(item) ? item : []));
  }
  return { lengths: items.length > 0 ? lengths : [], items };
}

function writeArray(out: Writer, array: readonly Value[], element: PgType): void {
  const { lengths, items } = flatten(array);
  for (const word of [lengths.length, Number(items.includes(null)), element.oid]) out.int32(word);
  for (const length of lengths) {
    out.int32(length);
    out.int32(1);
  }
  for (const item of items) {
    if (item === null) {
      out.int32(-1);
      continue;
    }
    const mark = out.beginCell();
    writeBinary(out, item, element);
    out.endCell(mark);
  }
}

/** Writes a value of the type, without its length. */
export function writeBinary(out: Writer, value: NonNullable<Value>, type: PgType): void {
  if (typeof value === 'string') writeText(out, value, type);
  else if (typeof value === 'number') writeNumber(out, value, type);
  else if (typeof value === 'bigint') out.int64(value);
  else if (typeof value === 'boolean') out.byte(Number(value));
  else if (value instanceof Decimal) writeNumeric(out, value);
  else if (value instanceof Uint8Array) out.bytes(value);
  else if (value instanceof DateValue) writeDate(out, value);
  else if (value instanceof TimeValue) out.int64(value.micros);
  else if (value instanceof TimestampValue) writeTimestamp(out, value);
  else if (value instanceof Interval) writeInterval(out, value);
  else if (isList(value) && type.element) writeArray(out, value, type.element);
  else throw new TriviumError('INTERNAL', `A value does not have its column's type, ${type.name}.`);
}

function readDate(reader: Reader): DateValue {
  const days = reader.int32();
  return new DateValue(
    Math.abs(days) < INFINITE_DAYS - EPOCH_DAYS ? days + EPOCH_DAYS : Math.sign(days) * INFINITE_DAYS,
  );
}

function readTimestamp(reader: Reader): TimestampValue {
  const micros = reader.int64();
  if (micros < -INFINITE_MICROS) return new TimestampValue(-INFINITE_MICROS);
  return new TimestampValue(micros < INFINITE_MICROS - EPOCH_MICROS ? micros + EPOCH_MICROS : INFINITE_MICROS);
}

function readTime(reader: Reader): TimeValue | undefined {
  const micros = reader.int64();
  return micros >= 0n && micros < MICROS_PER_DAY ? new TimeValue(micros) : undefined;
}

function readInterval(reader: Reader): Interval {
  const timeMicros = reader.int64();
  const days = reader.int32();
  return Interval.of(reader.int32(), days, timeMicros);
}

function readArray(reader: Reader, element: PgType): Value | undefined {
  const dimensions = reader.int32();
  // Whether there are NULLs, and the items' type again.
  reader.bytes(8);
  if (dimensions < 0 || dimensions > MAX_DIMENSIONS) return undefined;
  const lengths: number[] = [];
  for (let dimension = 0; dimension < dimensions; dimension++) {
    lengths.push(reader.int32());
    reader.int32();
  }
  if (lengths.some((length) => length < 0)) return undefined;
  if (dimensions === 0 || lengths.includes(0)) return [];
  // Each item takes at least its length word.
  if (lengths.reduce((count, length) => count * length) * 4 > reader.remaining) return undefined;
  function readItems(depth: number): Value {
    const length = lengths[depth];
    if (length !== undefined) return Array.from({ length }, () => readItems(depth + 1));
    const bytes = reader.cell();
    return bytes && readBinary(bytes, element);
  }
  return readItems(0);
}

function readScalar(reader: Reader, { name, type }: PgType): Value | undefined {
  switch (name) {
    case 'bool':
      return reader.byte() !== 0;
    case 'int2':
      return reader.int16();
    case 'int4':
      return reader.int32();
    case 'oid':
      return BigInt(reader.uint32());
    case 'int8':
      return reader.int64();
    case 'float4':
      return reader.bytes(4).readFloatBE();
    case 'float8':
      return reader.bytes(8).readDoubleBE();
    case 'numeric':
      return readNumeric(reader);
    case 'bytea':
      return Buffer.from(reader.bytes());
    case 'name':
    case 'text':
    case 'bpchar':
    case 'varchar':
      return decodeText(reader.bytes());
    case 'json':
      return fromPostgresText(decodeText(reader.bytes()), type);
    case 'jsonb':
      return reader.byte() === JSONB_VERSION ? fromPostgresText(decodeText(reader.bytes()), type) : undefined;
    case 'uuid':
      return fromPostgresText(reader.bytes(16).toString('hex'), types.uuid);
    case 'date':
      return readDate(reader);
    case 'time':
      return readTime(reader);
    case 'timestamp':
    case 'timestamptz':
      return readTimestamp(reader);
    case 'interval':
      return readInterval(reader);
  }
}

export function readBinary(bytes: Buffer, type: PgType): Value {
  if (type.size > 0 && type.name !== 'name' && bytes.length !== type.size) throw malformed(type);
  const reader = new Reader(bytes);
  const value = type.element ? readArray(reader, type.element) : readScalar(reader, type);
  if (value === undefined || reader.remaining > 0) throw malformed(type);
  return value;
}
