import duckdb from '@duckdb/node-bindings';
import { required } from '@trivium/errors';
import { isBoundAsDigits } from '@trivium/sqlgen';
import {
  type DataType,
  isNullAt,
  isNumber,
  layoutOf,
  type Value,
  valueAt,
  type Vector,
  vectorOf,
} from '@trivium/values';
import { conformed } from '../decimals';
import { logicalTypeOf } from './vectors';

function cellAt(vector: Vector, row: number): duckdb.Value {
  if (isNullAt(vector, row)) return duckdb.create_null_value();
  const { type } = vector;
  const scale = type.kind === 'decimal' ? (type.scale ?? 0) : 0;
  switch (vector.layout) {
    case 'bits':
      return duckdb.create_bool((required(vector.values[row >> 3]) & (1 << (row & 7))) !== 0);
    case 'int32': {
      const value = required(vector.values[row]);
      return type.kind === 'date' ? duckdb.create_date({ days: value }) : duckdb.create_int32(value);
    }
    case 'float64':
      return duckdb.create_double(required(vector.values[row]));
    case 'int64': {
      const value = required(vector.values[row]);
      if (type.kind === 'time') return duckdb.create_time({ micros: value });
      if (type.kind === 'timestamp') return duckdb.create_timestamp({ micros: value });
      return type.kind === 'decimal' ? duckdb.create_decimal({ width: 18, scale, value }) : duckdb.create_int64(value);
    }
    case 'int128': {
      const value =
        (required(vector.values[2 * row + 1]) << 64n) | BigInt.asUintN(64, required(vector.values[2 * row]));
      return duckdb.create_decimal({ width: 38, scale, value });
    }
    case 'utf8':
      return duckdb.create_varchar(vector.values.toString('utf8', vector.offsets[row], vector.offsets[row + 1]));
    case 'bytes':
      return duckdb.create_blob(vector.values.subarray(vector.offsets[row], vector.offsets[row + 1]));
  }
}

function vectorFor(type: DataType, values: readonly Value[]): Vector {
  const vector = vectorOf(type, values);
  return vector.layout === layoutOf(type) ? vector : conformed(vector, values.length, type);
}

export const valueParameter = (value: Value, type: DataType): duckdb.Value => cellAt(vectorFor(type, [value]), 0);

type Parts = readonly { readonly vector: Vector; readonly length: number }[];

const cellsOf = <T>(parts: Parts, cell: (vector: Vector, row: number) => T): T[] =>
  parts.flatMap(({ vector, length }) => Array.from({ length }, (_, row) => cell(vector, row)));

const listOf = (type: DataType, parts: Parts): duckdb.Value =>
  duckdb.create_list_value(logicalTypeOf(type), cellsOf(parts, cellAt));

export function columnParameter(type: DataType, parts: Parts): duckdb.Value {
  if (!isBoundAsDigits(type)) return listOf(type, parts);
  const digits = cellsOf(parts, valueAt).map((value) => (isNumber(value) ? value.toString() : ''));
  return digits.length > 0 ? duckdb.create_varchar(digits.join()) : duckdb.create_null_value();
}

export const listParameter = (values: readonly Value[], type: DataType): duckdb.Value =>
  listOf(type, [{ vector: vectorFor(type, values), length: values.length }]);
