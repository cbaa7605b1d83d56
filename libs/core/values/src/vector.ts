import { required } from '@trivium/errors';
import { Double } from 'bson';
import { decodeDocument, decodeValue } from './bson-codec';
import { type DataType, isFloat } from './data-type';
import { Decimal } from './decimal';
import { DateValue, TimestampValue, TimeValue } from './temporal';
import { isDocument, isList, type Value } from './value';

/** Arrow's buffers, so that a column crosses a process boundary as bytes. */
export type VectorData =
  /** One bit a row. */
  | { readonly layout: 'bits'; readonly values: Uint8Array }
  /** Integers up to INTEGER, and dates in days. */
  | { readonly layout: 'int32'; readonly values: Int32Array }
  /** BIGINT, times and timestamps in microseconds, and unscaled decimals of up to 18 digits. */
  | { readonly layout: 'int64'; readonly values: BigInt64Array }
  /** Unscaled decimals of up to 38 digits: the low word, then the high word. */
  | { readonly layout: 'int128'; readonly values: BigInt64Array }
  | { readonly layout: 'float64'; readonly values: Float64Array }
  /**
   * Row i is `values[offsets[i]..offsets[i + 1]]`. `utf8` holds text, and the text of decimals. `bytes` holds binaries,
   * documents as BSON, and intervals, arrays, rows and ANY as `encodeValue` writes them.
   */
  | { readonly layout: 'utf8' | 'bytes'; readonly offsets: Int32Array; readonly values: Buffer };

export type Layout = VectorData['layout'];

/** One column of a batch. Readers go by `layout`: a decimal column may use any of its three, batch by batch. */
export type Vector = VectorData & {
  readonly type: DataType;
  /** One bit a row, set where the value is not NULL. Absent when no value is. */
  readonly validity: Uint8Array | undefined;
};

/** The most compact layout that holds every finite value of the type. */
export function layoutOf(type: DataType): Layout {
  switch (type.kind) {
    case 'null':
    case 'boolean':
      return 'bits';
    case 'tinyint':
    case 'smallint':
    case 'integer':
    case 'date':
      return 'int32';
    case 'bigint':
    case 'time':
    case 'timestamp':
      return 'int64';
    case 'real':
    case 'double':
      return 'float64';
    case 'decimal':
      if (type.precision === undefined || type.precision > 38) return 'utf8';
      return type.precision <= 18 ? 'int64' : 'int128';
    case 'text':
      return 'utf8';
    case 'binary':
    case 'interval':
    case 'array':
    case 'row':
    case 'document':
    case 'any':
      return 'bytes';
  }
}

export const bitAt = (bits: Uint8Array, index: number): boolean => ((bits[index >> 3] ?? 0) & (1 << (index & 7))) !== 0;

export const isNullAt = ({ validity }: Vector, row: number): boolean => validity !== undefined && !bitAt(validity, row);

/** One cell as an object. Hot paths read the buffers instead. */
export function valueAt(vector: Vector, row: number): Value {
  if (isNullAt(vector, row)) return null;
  const { type } = vector;
  switch (vector.layout) {
    case 'bits':
      return bitAt(vector.values, row);
    case 'int32':
    case 'float64':
      return type.kind === 'date' ? new DateValue(required(vector.values[row])) : required(vector.values[row]);
    case 'int64':
      return fromInteger(required(vector.values[row]), type);
    case 'int128': {
      const low = BigInt.asUintN(64, required(vector.values[2 * row]));
      return fromInteger((required(vector.values[2 * row + 1]) << 64n) | low, type);
    }
    case 'utf8': {
      const text = vector.values.toString('utf8', vector.offsets[row], vector.offsets[row + 1]);
      return type.kind === 'decimal' ? Decimal.parse(text) : text;
    }
    case 'bytes': {
      const start = required(vector.offsets[row]);
      if (type.kind === 'binary') return vector.values.subarray(start, vector.offsets[row + 1]);
      if (type.kind === 'document') return decodeDocument(vector.values, start);
      return typed(decodeValue(vector.values, start), type);
    }
  }
}

function fromInteger(value: bigint, type: DataType): Value {
  if (type.kind === 'decimal') return new Decimal(value, type.scale ?? 0);
  if (type.kind === 'time') return new TimeValue(value);
  return type.kind === 'timestamp' ? new TimestampValue(value) : value;
}

/** The inverse of `untyped`. */
function typed(value: Value, type: DataType): Value {
  if (value instanceof Double) return isFloat(type) ? value.value : value;
  if (type.kind === 'array' && isList(value))
    return value.map((item) => typed(item, isList(item) && type.element.kind !== 'array' ? type : type.element));
  if (type.kind === 'row' && isDocument(value)) {
    return new Map(type.fields.map((field) => [field.name, typed(value.get(field.name) ?? null, field.type)]));
  }
  return value;
}
