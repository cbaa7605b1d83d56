import type { ParameterSpec, ResultColumn } from '@trivium/contracts';
import { CATALOG_NAME, typeInfoOf } from '@trivium/door-kit';
import type { TriviumError } from '@trivium/errors';
import type { AvaticaParameter, ColumnMetaData, ErrorResponse } from '@trivium/protocol/avatica';
import { isNumeric } from '@trivium/values';
import { type Cell, cellOf, type JdbcType, jdbcTypeOf } from './jdbc-types';
import type { Frame } from './messages';

// The parts of responses whose fields have the same names in both serialisations.

const DEFAULT_DISPLAY_SIZE = 40;

export function describeColumn(
  { name, type, origin }: ResultColumn,
  ordinal: number,
): Omit<ColumnMetaData, 'type'> & { readonly type: JdbcType } {
  const { precision = 0, scale = 0, isCaseSensitive } = typeInfoOf(type);
  const jdbcType = jdbcTypeOf(type);
  return {
    ordinal,
    label: name,
    columnName: name,
    type: jdbcType,
    columnClassName: jdbcType.className,
    nullable: Number(type.nullable),
    // Java would read a negative number as unsigned.
    signed: isNumeric(type),
    precision,
    scale,
    displaySize: type.kind === 'text' && precision > 0 ? precision : DEFAULT_DISPLAY_SIZE,
    catalogName: origin ? CATALOG_NAME : '',
    schemaName: origin?.namespace ?? '',
    tableName: origin?.entity ?? '',
    caseSensitive: isCaseSensitive,
    searchable: true,
    autoIncrement: false,
    currency: false,
    readOnly: true,
    writable: false,
    definitelyWritable: false,
  };
}

/** Python encodes an array parameter only if its code is this plus the code of its elements. */
const ARRAY_CODE_BASE = 3000;

export function describeParameter({ name, type }: ParameterSpec, index: number): AvaticaParameter {
  const { precision = 0, scale = 0 } = typeInfoOf(type);
  const { id, name: typeName, className, component } = jdbcTypeOf(type);
  const parameterType = component ? ARRAY_CODE_BASE + component.id : id;
  return { signed: isNumeric(type), precision, scale, parameterType, typeName, className, name: name ?? `?${index}` };
}

/** Java looks for the code 1, and Go for the name of the exception, to know that they may reconnect. */
export function describeError(
  error: TriviumError,
): Pick<ErrorResponse, 'errorMessage' | 'errorCode' | 'sqlState' | 'exceptions'> {
  const isLost = error.code === 'UNKNOWN_CONNECTION';
  const errorMessage = error.toText();
  const exception = isLost ? 'org.apache.calcite.avatica.NoSuchConnectionException' : 'java.sql.SQLException';
  return {
    errorMessage,
    errorCode: isLost ? 1 : -1,
    sqlState: error.sqlState,
    exceptions: [`${exception}: ${errorMessage}`],
  };
}

/** The rows of a frame, each cell as `encode` gives it. */
export function mapCells<T>({ columns, rows }: Frame, encode: (cell: Cell, type: JdbcType) => T): T[][] {
  const types = columns.map(({ type }) => jdbcTypeOf(type));
  return rows.map((row) => types.map((type, column) => encode(cellOf(row[column] ?? null, type), type)));
}
