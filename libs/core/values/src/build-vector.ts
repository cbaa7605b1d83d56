import { TriviumError } from '@trivium/errors';
import { Double, ObjectId } from 'bson';
import { asBuffer, encodeDocument, encodeValue } from './bson-codec';
import { type DataType, formatType } from './data-type';
import { Decimal } from './decimal';
import { DateValue, TimestampValue, TimeValue } from './temporal';
import { isDocument, isInt32, typeOfValue, untyped, type Value } from './value';
import { layoutOf, type Vector, type VectorData } from './vector';

/** The values must already be of the type (see `convert`); one that is not is an error, never a NULL or a zero. */
export function vectorOf(type: DataType, values: readonly Value[]): Vector {
  const validity = values.includes(null) ? packBits(values, (value) => value !== null) : undefined;
  return { ...dataOf(type, values), type, validity };
}

function dataOf(type: DataType, values: readonly Value[]): VectorData {
  const needsText = type.kind === 'decimal' && values.some((value) => value instanceof Decimal && value.nonFinite);
  const layout = needsText ? 'utf8' : layoutOf(type);
  switch (layout) {
    case 'bits':
      return {
        layout,
        values: packBits(values, (value) =>
          typeof value === 'boolean' ? value : value !== null && typeMismatch(value, type),
        ),
      };
    case 'int32':
      return { layout, values: new Int32Array(values.map((value) => toInt32(value, type))) };
    case 'float64':
      return { layout, values: new Float64Array(values.map((value) => toFloat(value, type))) };
    case 'int64':
      return { layout, values: new BigInt64Array(values.map((value) => toInteger(value, type, 64))) };
    case 'int128': {
      const words = values.map((value) => toInteger(value, type, 128)).flatMap((value) => [value, value >> 64n]);
      return { layout, values: new BigInt64Array(words) };
    }
    case 'utf8':
      return { layout, ...concatenate(values.map((value) => toText(value, type))) };
    case 'bytes':
      return { layout, ...concatenate(values.map((value) => toBytes(value, type))) };
  }
}

function typeMismatch(value: Value, type: DataType): never {
  throw new TriviumError(
    'TYPE_MISMATCH',
    `A value of type ${formatType(typeOfValue(value))} does not fit a column of type ${formatType(type)}.`,
  );
}

function toInt32(value: Value, type: DataType): number {
  if (value === null) return 0;
  if (type.kind === 'date') return value instanceof DateValue ? value.days : typeMismatch(value, type);
  return typeof value === 'number' && isInt32(value + 0) ? value : typeMismatch(value, type);
}

function toFloat(value: Value, type: DataType): number {
  if (value === null) return 0;
  if (value instanceof Double) return value.value;
  return typeof value === 'number' ? value : typeMismatch(value, type);
}

function toInteger(value: Value, type: DataType, bits: number): bigint {
  if (value === null) return 0n;
  let integer: bigint | undefined;
  if (type.kind === 'decimal' && value instanceof Decimal) integer = value.withScale(type.scale ?? 0).unscaled;
  else if (type.kind === 'time' && value instanceof TimeValue) integer = value.micros;
  else if (type.kind === 'timestamp' && value instanceof TimestampValue) integer = value.micros;
  else if (type.kind === 'bigint' && typeof value === 'bigint') integer = value;
  else if (type.kind === 'bigint' && typeof value === 'number' && isInt32(value)) integer = BigInt(value);
  return integer !== undefined && BigInt.asIntN(bits, integer) === integer ? integer : typeMismatch(value, type);
}

function toText(value: Value, type: DataType): string {
  if (value === null) return '';
  if (type.kind === 'decimal') return value instanceof Decimal ? value.toString() : typeMismatch(value, type);
  if (value instanceof ObjectId) return value.toHexString();
  return typeof value === 'string' ? value : typeMismatch(value, type);
}

function toBytes(value: Value, type: DataType): Buffer | string {
  if (value === null) return '';
  if (type.kind === 'binary') return value instanceof Uint8Array ? asBuffer(value) : typeMismatch(value, type);
  if (type.kind === 'document') return isDocument(value) ? encodeDocument(value) : typeMismatch(value, type);
  return encodeValue(untyped(value, type));
}

function packBits(values: readonly Value[], isSet: (value: Value) => boolean): Uint8Array {
  const bits = new Uint8Array((values.length + 7) >> 3);
  values.forEach((value, index) => {
    if (isSet(value)) bits[index >> 3] = (bits[index >> 3] ?? 0) | (1 << (index & 7));
  });
  return bits;
}

const MAX_JOINED_BYTES = 1 << 24;

/** The buffers of a `utf8` or `bytes` vector. */
export function concatenate(cells: readonly (string | Uint8Array)[]): { offsets: Int32Array; values: Buffer } {
  const size = cells.reduce((sum, cell) => sum + Buffer.byteLength(cell), 0);
  const offsets = new Int32Array(cells.length + 1);
  let end = 0;
  cells.forEach((cell, index) => (offsets[index + 1] = end += cell.length));
  // Text with a byte for each character is written in one call.
  if (end === size && size <= MAX_JOINED_BYTES && cells.every((cell) => typeof cell === 'string'))
    return { offsets, values: Buffer.from(cells.join(''), 'latin1') };
  const values = Buffer.allocUnsafe(size);
  end = 0;
  cells.forEach((cell, index) => {
    if (typeof cell === 'string') {
      end += values.write(cell, end);
    } else {
      values.set(cell, end);
      end += cell.length;
    }
    offsets[index + 1] = end;
  });
  return { offsets, values };
}
