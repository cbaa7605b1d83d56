// The common types go straight from their buffers to the message. Other values become objects on the way.
import { DateValue, type Vector, zoneOf } from '@trivium/values';
import type { Writer } from '../protocol/writer';
import { JSONB_VERSION } from './binary-forms';
import type { PgType } from './pg-types';

/** Writes one row's value of a column, which is not NULL, without its length. */
export type CellWriter = (row: number) => void;

const [MINUS, POINT, COLON, SPACE] = [0x2d, 0x2e, 0x3a, 0x20];
const SECONDS_PER_DAY = 86_400;

/** The years 1 to 9999. */
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896];

/** Beyond this high word, a 64-bit integer may not fit a number. */
const SAFE_HIGH_WORD = 2 ** 21;

const wordsOf = (values: BigInt64Array): Int32Array =>
  new Int32Array(values.buffer, values.byteOffset, values.length * 2);

/** Reads a 64-bit column without making bigints. A value that no number holds is NaN. */
function numbersOf(values: BigInt64Array): (row: number) => number {
  const words = wordsOf(values);
  return (row) => {
    const high = words[2 * row + 1] ?? 0;
    return Math.abs(high) < SAFE_HIGH_WORD ? high * 2 ** 32 + ((words[2 * row] ?? 0) >>> 0) : NaN;
  };
}

function writeScaled(out: Writer, value: number, scale: number, unit: number): void {
  if (value < 0) out.byte(MINUS);
  const size = Math.abs(value);
  if (scale === 0) return out.digits(size);
  const fraction = size % unit;
  out.digits((size - fraction) / unit);
  out.byte(POINT);
  out.digits(fraction, scale);
}

/** A column's dates repeat, so their texts are kept. Each number of days has one slot, which it shares with others. */
const SLOTS = 2 ** 13;
const DATE_BYTES = 10;
const slotDays = new Float64Array(SLOTS).fill(NaN);
const slotTexts = Buffer.alloc(SLOTS * DATE_BYTES);

function writeDate(out: Writer, days: number): void {
  const slot = days & (SLOTS - 1);
  if (slotDays[slot] !== days) {
    slotTexts.write(new DateValue(days).toString(), slot * DATE_BYTES);
    slotDays[slot] = days;
  }
  out.bytes(slotTexts, slot * DATE_BYTES, (slot + 1) * DATE_BYTES);
}

function writeTimestamp(out: Writer, micros: number): void {
  let fraction = micros % 1e6;
  if (fraction < 0) fraction += 1e6;
  const seconds = (micros - fraction) / 1e6;
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  const secondOfDay = seconds - days * SECONDS_PER_DAY;
  writeDate(out, days);
  out.byte(SPACE);
  out.digits(Math.floor(secondOfDay / 3600), 2);
  out.byte(COLON);
  out.digits(Math.floor(secondOfDay / 60) % 60, 2);
  out.byte(COLON);
  out.digits(secondOfDay % 60, 2);
  if (fraction === 0) return;
  let width = 6;
  for (; fraction % 10 === 0; width--) fraction /= 10;
  out.byte(POINT);
  out.digits(fraction, width);
}

const UTC_OFFSET = Buffer.from('+00');

function int64Text(out: Writer, { type }: Vector): ((value: number) => void) | undefined {
  const scale = type.kind === 'decimal' ? (type.scale ?? 0) : 0;
  const unit = 10 ** scale;
  if ((type.kind === 'bigint' || type.kind === 'decimal') && scale >= 0)
    return (value) => writeScaled(out, value, scale, unit);
  if (type.kind !== 'timestamp' || (zoneOf(type) ?? 'UTC') !== 'UTC') return undefined;
  if (zoneOf(type) === undefined) return (micros) => writeTimestamp(out, micros);
  return (micros) => {
    writeTimestamp(out, micros);
    out.bytes(UTC_OFFSET);
  };
}

/** `asObject` writes the rare values: a date in another era, or a number too long for a double. */
export function directText(out: Writer, vector: Vector, asObject: CellWriter): CellWriter | undefined {
  switch (vector.layout) {
    case 'int32': {
      const { values } = vector;
      if (vector.type.kind !== 'date') return (row) => writeScaled(out, values[row] ?? 0, 0, 1);
      return (row) => {
        const days = values[row] ?? 0;
        if (days >= FIRST_DAY && days <= LAST_DAY) writeDate(out, days);
        else asObject(row);
      };
    }
    case 'int64': {
      const write = int64Text(out, vector);
      if (!write) return undefined;
      const numberAt = numbersOf(vector.values);
      return (row) => {
        const value = numberAt(row);
        if (Number.isNaN(value)) asObject(row);
        else write(value);
      };
    }
    case 'float64': {
      const { values } = vector;
      if (vector.type.kind !== 'double') return undefined;
      // In this range JavaScript and PostgreSQL print a double alike.
      return (row) => {
        const value = values[row] ?? 0;
        if (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e15) out.text(String(value));
        else asObject(row);
      };
    }
    case 'utf8': {
      const { values, offsets } = vector;
      return (row) => out.bytes(values, offsets[row], offsets[row + 1]);
    }
    default:
      return undefined;
  }
}

export function directBinary(out: Writer, vector: Vector, { name, element }: PgType): CellWriter | undefined {
  if (element) return undefined;
  if (vector.layout === 'int32' && name === 'int4') {
    const { values } = vector;
    return (row) => out.int32(values[row] ?? 0);
  }
  if (vector.layout === 'float64' && name === 'float8') {
    const { values } = vector;
    return (row) => out.float64(values[row] ?? 0);
  }
  if (vector.layout === 'int64' && name === 'int8') {
    const words = wordsOf(vector.values);
    return (row) => {
      out.int32(words[2 * row + 1] ?? 0);
      out.int32(words[2 * row] ?? 0);
    };
  }
  if (!('offsets' in vector) || ['numeric', 'uuid', 'interval'].includes(name)) return undefined;
  const { values, offsets } = vector;
  return (row) => {
    if (name === 'jsonb') out.byte(JSONB_VERSION);
    out.bytes(values, offsets[row], offsets[row + 1]);
  };
}
