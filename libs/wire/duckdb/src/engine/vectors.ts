import duckdb from '@duckdb/node-bindings';
import { bitAt, type DataType, layoutOf, type Vector, type VectorData } from '@trivium/values';
import { readStrings, writeStrings } from './strings';

/** The rows of one DuckDB vector. It is a multiple of 8, so bitmaps are cut at whole bytes. */
export const VECTOR_SIZE = duckdb.vector_size();

const widths = { int32: 4, int64: 8, int128: 16, float64: 8 };

const typeIds = {
  bits: duckdb.Type.BOOLEAN,
  int32: duckdb.Type.INTEGER,
  int64: duckdb.Type.BIGINT,
  int128: duckdb.Type.HUGEINT,
  float64: duckdb.Type.DOUBLE,
  utf8: duckdb.Type.VARCHAR,
  bytes: duckdb.Type.BLOB,
  date: duckdb.Type.DATE,
  time: duckdb.Type.TIME,
  timestamp: duckdb.Type.TIMESTAMP,
};

export function logicalTypeOf(type: DataType): duckdb.LogicalType {
  const { kind } = type;
  const layout = layoutOf(type);
  if (kind === 'decimal' && layout !== 'utf8')
    return duckdb.create_decimal_type(layout === 'int64' ? 18 : 38, type.scale ?? 0);
  return duckdb.create_logical_type(
    typeIds[kind === 'date' || kind === 'time' || kind === 'timestamp' ? kind : layout],
  );
}

function copyIn(target: duckdb.Vector, view: ArrayBufferView, start: number, length: number): void {
  const bytes = new Uint8Array(view.buffer, view.byteOffset + start, length);
  const { buffer, byteOffset } =
    bytes.buffer instanceof ArrayBuffer ? { buffer: bytes.buffer, byteOffset: bytes.byteOffset } : bytes.slice();
  duckdb.copy_data_to_vector(target, 0, buffer, byteOffset, length);
}

function writeValidity(target: duckdb.Vector, validity: Uint8Array, start: number, count: number): void {
  const bits = new Uint8Array(validity.subarray(start >> 3, (start + count + 7) >> 3));
  duckdb.vector_ensure_validity_writable(target);
  duckdb.copy_data_to_vector_validity(target, 0, bits.buffer, 0, bits.length);
}

/** Copies rows of a vector that has its type's own layout. `start` is a multiple of 8. */
export function writeVector(target: duckdb.Vector, vector: Vector, start: number, count: number): void {
  if (count === 0) return;
  if ('offsets' in vector) {
    writeStrings(target, vector, start, count);
  } else if (vector.layout === 'bits') {
    const bytes = new Uint8Array(count);
    for (let row = 0; row < count; row++) bytes[row] = Number(bitAt(vector.values, start + row));
    copyIn(target, bytes, 0, count);
  } else {
    copyIn(target, vector.values, start * widths[vector.layout], count * widths[vector.layout]);
  }
  if (vector.validity) writeValidity(target, vector.validity, start, count);
}

export function readValidity(source: duckdb.Vector, count: number): Uint8Array | undefined {
  const bits: Uint8Array | null = duckdb.vector_get_validity(source, (count + 7) >> 3);
  return bits ? new Uint8Array(bits) : undefined;
}

/** A copy: DuckDB's own memory goes with its chunk. */
export const readBytes = (source: duckdb.Vector, length: number): ArrayBuffer =>
  length === 0 ? new ArrayBuffer(0) : new Uint8Array(duckdb.vector_get_data(source, length)).buffer;

export function readVector(source: duckdb.Vector, type: DataType, count: number): Vector {
  const validity = count === 0 ? undefined : readValidity(source, count);
  return { ...readData(source, type, count, validity), type, validity };
}

function readData(source: duckdb.Vector, type: DataType, count: number, validity: Uint8Array | undefined): VectorData {
  const layout = layoutOf(type);
  switch (layout) {
    case 'utf8':
    case 'bytes':
      return { layout, ...readStrings(source, count, validity) };
    case 'bits': {
      const values = new Uint8Array((count + 7) >> 3);
      new Uint8Array(readBytes(source, count)).forEach((byte, row) => {
        if (byte === 1) values[row >> 3] = (values[row >> 3] ?? 0) | (1 << (row & 7));
      });
      return { layout, values };
    }
    case 'int32':
      return { layout, values: new Int32Array(readBytes(source, count * widths[layout])) };
    case 'float64':
      return { layout, values: new Float64Array(readBytes(source, count * widths[layout])) };
    case 'int64':
    case 'int128':
      return { layout, values: new BigInt64Array(readBytes(source, count * widths[layout])) };
  }
}
