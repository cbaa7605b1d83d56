import * as duckdb from '@duckdb/node-api';
import {
  type DataType,
  DateValue,
  Decimal,
  Interval,
  MICROS_PER_DAY,
  floorDivide,
  TimestampValue,
  TimeValue,
  types,
  untyped,
  type Value,
} from '@trivium/values';

const { DuckDBTypeId: Id } = duckdb;

export interface Mapping {
  readonly type: DataType;
  read(value: duckdb.DuckDBValue): Value;
  /** SQL for a value that a cast brings to the type's storage. Absent where only `read` can. */
  readonly sql?: (column: string) => string;
}

/** An unsigned type takes the next wider signed one. */
const scalarTypes = new Map<duckdb.DuckDBTypeId, DataType>([
  [Id.BOOLEAN, types.boolean],
  [Id.TINYINT, types.tinyint],
  [Id.UTINYINT, types.smallint],
  [Id.SMALLINT, types.smallint],
  [Id.USMALLINT, types.integer],
  [Id.INTEGER, types.integer],
  [Id.UINTEGER, types.bigint],
  [Id.BIGINT, types.bigint],
  [Id.UBIGINT, types.decimal(20)],
  [Id.FLOAT, types.real],
  [Id.DOUBLE, types.double],
  [Id.BLOB, types.binary],
  [Id.DATE, types.date],
  [Id.TIME, types.time],
  [Id.TIMESTAMP, types.timestamp],
  [Id.TIMESTAMP_TZ, types.timestamp],
  [Id.TIMESTAMP_NS, types.timestamp],
  [Id.INTERVAL, types.interval],
]);

function scalarOf(value: duckdb.DuckDBValue, { kind }: DataType): Value {
  if (typeof value === 'bigint' && kind === 'decimal') return new Decimal(value, 0);
  if (typeof value === 'number' && kind === 'bigint') return BigInt(value);
  if (value === null || typeof value !== 'object') return kind === 'text' && value !== null ? String(value) : value;
  if (value instanceof duckdb.DuckDBDecimalValue) return new Decimal(value.value, value.scale);
  if (value instanceof duckdb.DuckDBBlobValue) return value.bytes;
  if (value instanceof duckdb.DuckDBDateValue) return new DateValue(value.days);
  if (value instanceof duckdb.DuckDBTimeValue) return new TimeValue(value.micros);
  if (value instanceof duckdb.DuckDBTimestampValue || value instanceof duckdb.DuckDBTimestampTZValue)
    return new TimestampValue(value.micros);
  if (value instanceof duckdb.DuckDBTimestampNanosecondsValue)
    return new TimestampValue(floorDivide(value.nanos, 1000n));
  if (value instanceof duckdb.DuckDBIntervalValue)
    return new Interval(value.months, BigInt(value.days) * MICROS_PER_DAY + value.micros);
  return value.toString();
}

function sqlFor({ typeId }: duckdb.DuckDBType): Mapping['sql'] {
  if (typeId === Id.TIMESTAMP_TZ) return (column) => `make_timestamp(epoch_us(${column}))`;
  // DuckDB's cast goes towards 1970, which before then is up.
  if (typeId === Id.TIMESTAMP_NS)
    return (column) => `make_timestamp(epoch_ns(${column}) // 1000 - (epoch_ns(${column}) % 1000 < 0)::integer)`;
  const isPlain = scalarTypes.has(typeId) || typeId === Id.DECIMAL || typeId === Id.VARCHAR || typeId === Id.UUID;
  return isPlain && typeId !== Id.INTERVAL ? (column) => column : undefined;
}

const inDocument = ({ type, ...mapping }: Mapping, value: duckdb.DuckDBValue | undefined): Value =>
  untyped(mapping.read(value ?? null), type);

/** Structs and maps become documents, and what SQL has no type for becomes text. */
export function mappingOf(type: duckdb.DuckDBType): Mapping {
  if (type.typeId === Id.LIST) {
    const element = mappingOf(type.valueType);
    return {
      type: types.array(element.type),
      read: (value) => (value instanceof duckdb.DuckDBListValue ? value.items.map((item) => element.read(item)) : null),
    };
  }
  if (type.typeId === Id.STRUCT) {
    const fields = type.entryNames.map((name) => ({ name, mapping: mappingOf(type.typeForEntry(name)) }));
    return {
      type: types.document,
      read: (value) =>
        value instanceof duckdb.DuckDBStructValue
          ? new Map(fields.map(({ name, mapping }) => [name, inDocument(mapping, value.entries[name])]))
          : null,
    };
  }
  if (type.typeId === Id.MAP) {
    const mapping = mappingOf(type.valueType);
    return {
      type: types.document,
      read: (value) =>
        value instanceof duckdb.DuckDBMapValue
          ? new Map(value.entries.map((entry) => [String(entry.key), inDocument(mapping, entry.value)]))
          : null,
    };
  }
  const scalar =
    type.typeId === Id.DECIMAL ? types.decimal(type.width, type.scale) : (scalarTypes.get(type.typeId) ?? types.text);
  return { type: scalar, read: (value) => scalarOf(value, scalar), sql: sqlFor(type) };
}
