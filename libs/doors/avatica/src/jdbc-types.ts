import { notSupported } from '@trivium/errors';
import {
  type DataType,
  DateValue,
  Decimal,
  isList,
  plainText,
  TimestampValue,
  TimeValue,
  type Value,
} from '@trivium/values';

/** How a column's cells travel. These reps suit the Java, Python and Go clients alike. */
export type ColumnRep =
  'BOOLEAN' | 'BYTE' | 'SHORT' | 'INTEGER' | 'LONG' | 'DOUBLE' | 'NUMBER' | 'STRING' | 'BYTE_STRING' | 'ARRAY';

export interface JdbcType {
  /** Its code in `java.sql.Types`. */
  readonly id: number;
  readonly name: string;
  readonly rep: ColumnRep;
  readonly className: string;
  readonly component?: JdbcType;
}

const define = (id: number, name: string, rep: ColumnRep, className: string): JdbcType => ({
  id,
  name,
  rep,
  className,
});

const VARCHAR = define(12, 'VARCHAR', 'STRING', 'java.lang.String');

const scalars: Partial<Record<DataType['kind'], JdbcType>> = {
  boolean: define(16, 'BOOLEAN', 'BOOLEAN', 'java.lang.Boolean'),
  tinyint: define(-6, 'TINYINT', 'BYTE', 'java.lang.Byte'),
  smallint: define(5, 'SMALLINT', 'SHORT', 'java.lang.Short'),
  integer: define(4, 'INTEGER', 'INTEGER', 'java.lang.Integer'),
  bigint: define(-5, 'BIGINT', 'LONG', 'java.lang.Long'),
  real: define(7, 'REAL', 'DOUBLE', 'java.lang.Float'),
  double: define(8, 'DOUBLE', 'DOUBLE', 'java.lang.Double'),
  decimal: define(3, 'DECIMAL', 'NUMBER', 'java.math.BigDecimal'),
  binary: define(-3, 'VARBINARY', 'BYTE_STRING', '[B'),
  date: define(91, 'DATE', 'INTEGER', 'java.sql.Date'),
  time: define(92, 'TIME', 'INTEGER', 'java.sql.Time'),
  timestamp: define(93, 'TIMESTAMP', 'LONG', 'java.sql.Timestamp'),
};

/** What the clients have no type for is text: intervals, and the JSON of documents, rows, ANY and nested arrays. */
export function jdbcTypeOf(type: DataType): JdbcType {
  if (type.kind !== 'array') return scalars[type.kind] ?? VARCHAR;
  if (type.element.kind === 'array' || (type.dimension ?? 1) > 1) return VARCHAR;
  return { ...define(2003, 'ARRAY', 'ARRAY', 'java.sql.Array'), component: jdbcTypeOf(type.element) };
}

/** A value in the terms of a rep. */
export type Cell = null | boolean | number | bigint | Decimal | string | Uint8Array | readonly Cell[];

export function cellOf(value: Value, { rep, component }: JdbcType): Cell {
  if (value === null) return null;
  if (rep === 'STRING') return plainText(value);
  if (typeof value !== 'object' || value instanceof Uint8Array) return value;
  if (value instanceof DateValue) return value.days;
  if (value instanceof TimeValue) return value.micros / 1000n;
  if (value instanceof TimestampValue) return value.millis;
  if (value instanceof Decimal && !value.nonFinite) return value;
  if (component && isList(value)) return value.map((item) => cellOf(item, component));
  throw notSupported(`Sending ${plainText(value).slice(0, 40)} as an Avatica ${rep}`, { hint: 'Cast it to VARCHAR.' });
}
