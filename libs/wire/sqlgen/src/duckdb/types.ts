import { type DataType, isInteger, isJsonb, type Layout, layoutOf } from '@trivium/values';
import { scaleOf } from '../common';
import { castTo, type Sql } from '../sql';

const namesByLayout: Readonly<Record<Layout, string>> = {
  bits: 'boolean',
  int32: 'integer',
  int64: 'bigint',
  int128: 'hugeint',
  float64: 'double',
  utf8: 'varchar',
  bytes: 'blob',
};

/**
 * The type that holds the values in DuckDB: the one with our own layout, so that vectors cross as they are. What
 * DuckDB lacks is BSON in a BLOB, and a decimal that it cannot hold is text.
 */
export function storageOf(type: DataType): string {
  const layout = layoutOf(type);
  if (type.kind === 'decimal' && layout !== 'utf8') return `decimal(${layout === 'int64' ? 18 : 38}, ${scaleOf(type)})`;
  return type.kind === 'date' || type.kind === 'time' || type.kind === 'timestamp' ? type.kind : namesByLayout[layout];
}

export const stored = (value: Sql, type: DataType): Sql => castTo(value, storageOf(type));

/** Its bytes say nothing about its order, or even its equality: compare its `order_key`. */
export const isEncoded = (type: DataType): boolean =>
  (layoutOf(type) === 'bytes' && type.kind !== 'binary') || isJsonb(type);

/** A decimal type that DuckDB lacks. It is held as text, which only the host computes with. */
export const isOpenDecimal = (type: DataType): boolean => type.kind === 'decimal' && layoutOf(type) === 'utf8';

/** A small column of exact numbers is bound as one text, with commas and nothing for NULL. A list takes a call for each cell. */
export const isBoundAsDigits = (type: DataType): boolean =>
  isInteger(type) || (type.kind === 'decimal' && !isOpenDecimal(type));
