import { TriviumError } from '@trivium/errors';
import {
  convert,
  type DataType,
  DateValue,
  Decimal,
  decodeDocument,
  decodeValue,
  formatType,
  INFINITE_DAYS,
  INFINITE_MICROS,
  Interval,
  isInteger,
  isList,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  untypedDouble,
  type Value,
} from '@trivium/values';
import { numericText } from './numeric';
import { arrayOids, oids, textOids } from './oids';

/** PostgreSQL counts from 2000-01-01. */
const EPOCH_DAYS = 10_957;
const EPOCH_MICROS = BigInt(EPOCH_DAYS) * MICROS_PER_DAY;

export const unixDays = (days: number): number =>
  Math.abs(days) >= INFINITE_DAYS ? Math.sign(days) * INFINITE_DAYS : days + EPOCH_DAYS;

export function unixMicros(micros: bigint): bigint {
  if (micros < -INFINITE_MICROS) return -INFINITE_MICROS;
  if (micros === INFINITE_MICROS) return micros;
  if (micros < INFINITE_MICROS - EPOCH_MICROS) return micros + EPOCH_MICROS;
  throw new TriviumError('NUMERIC_OVERFLOW', 'A timestamp after the year 294246 cannot be read.');
}

export interface Bytes {
  readonly data: Buffer;
  readonly view: DataView;
}

/** Reads the length-prefixed cells of an array or a record, one after another. */
function cellReader(bytes: Bytes, first: number): { int: () => number; cell: (oid: number) => Value } {
  let position = first;
  const int = (): number => bytes.view.getInt32((position += 4) - 4);
  const cell = (oid: number): Value => {
    const length = int();
    return length < 0 ? null : decodeCell(bytes, oid, (position += length) - length, length);
  };
  return { int, cell };
}

function decodeArray(bytes: Bytes, start: number): Value {
  const { int, cell } = cellReader(bytes, start);
  const [dimensions, , oid] = [int(), int(), int()];
  // Each size is followed by a lower bound, which lists do not have.
  const sizes = Array.from({ length: dimensions }, () => [int(), int()][0] ?? 0);
  const level = (depth: number): Value =>
    Array.from({ length: sizes[depth] ?? 0 }, () => (depth + 1 < dimensions ? level(depth + 1) : cell(oid)));
  return level(0);
}

function decodeRecord(bytes: Bytes, start: number): Value {
  const { int, cell } = cellReader(bytes, start);
  return Array.from({ length: int() }, () => cell(int()));
}

/** One cell in binary format, as a value that describes itself. A record is a list. */
export function decodeCell(bytes: Bytes, oid: number, start: number, length: number): Value {
  const { data, view } = bytes;
  switch (oid) {
    case oids.bool:
      return data[start] === 1;
    case oids.int2:
      return view.getInt16(start);
    case oids.int4:
      return view.getInt32(start);
    case oids.int8:
      return view.getBigInt64(start);
    case oids.oid:
      return BigInt(view.getUint32(start));
    case oids.float4:
      return untypedDouble(view.getFloat32(start));
    case oids.float8:
      return untypedDouble(view.getFloat64(start));
    case oids.numeric:
      return Decimal.parse(numericText(view, start));
    case oids.bytea:
      return data.subarray(start, start + length);
    case oids.jsonb:
      return data.toString('utf8', start + 1, start + length);
    case oids.date:
      return new DateValue(unixDays(view.getInt32(start)));
    case oids.time:
      return new TimeValue(view.getBigInt64(start));
    case oids.timestamp:
    case oids.timestamptz:
      return new TimestampValue(unixMicros(view.getBigInt64(start)));
    case oids.interval: {
      const interval = Interval.of(view.getInt32(start + 12), view.getInt32(start + 8), view.getBigInt64(start));
      if (BigInt.asIntN(64, interval.micros) === interval.micros) return interval;
      throw new TriviumError('NUMERIC_OVERFLOW', 'An infinite interval, or one of over 292,000 years, cannot be read.');
    }
    case oids.record:
      return decodeRecord(bytes, start);
    case oids.void:
      return null;
  }
  if (textOids.has(oid)) return data.toString('utf8', start, start + length);
  if (arrayOids.has(oid)) return decodeArray(bytes, start);
  throw new TriviumError('SCHEMA_CHANGED', `A column now has another type (OID ${oid}).`);
}

/** The kinds that PostgreSQL has no type for. It holds them as BSON in a bytea. */
export const isBsonKind = ({ kind }: DataType): boolean =>
  kind === 'any' || kind === 'document' || kind === 'row' || kind === 'array' || kind === 'interval';

/** A decoded cell as a value of the type that the plan expects. If it is not one, the plan is out of date. */
export function conform(value: Value, type: DataType): Value {
  if (value instanceof Uint8Array && isBsonKind(type)) {
    return type.kind === 'document' ? decodeDocument(value) : decodeValue(value);
  }
  if (isList(value) && type.kind === 'array') {
    // A PostgreSQL array has any number of dimensions, whatever its column declares.
    const { element } = type;
    const isDeeper = element.kind !== 'array' && element.kind !== 'row';
    const inner = (item: Value): DataType =>
      isList(item) ? (isDeeper ? type : element) : element.kind === 'array' ? element.element : element;
    return value.map((item) => conform(item, inner(item)));
  }
  if (isList(value) && type.kind === 'row') {
    return new Map(type.fields.map((field, index) => [field.name, conform(value[index] ?? null, field.type)]));
  }
  if (typeof value === 'string' && type.kind === 'text') return value;
  if (value instanceof Decimal && value.nonFinite && type.kind === 'decimal') return value;

  const isWhole = value instanceof Decimal && isInteger(type) && value.scale === 0 && !value.nonFinite;
  const converted = convert(isWhole ? value.unscaled : value, type);
  if (converted !== undefined) return converted;
  throw new TriviumError('SCHEMA_CHANGED', `A column holds a value that is not of its type, ${formatType(type)}.`);
}
