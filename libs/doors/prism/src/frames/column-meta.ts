import type { ResultColumn } from '@trivium/contracts';
import { typeInfoOf } from '@trivium/door-kit';
import type { Dialect } from '@trivium/prism-wire';
import { type ColumnMeta, ProtoPolyType, RelationalFrame, type TypeMeta } from '@trivium/protocol/prism';
import { type DataType, typeName } from '@trivium/values';

type PolyTypeName = keyof typeof ProtoPolyType;

const isPolyTypeName = (name: string): name is PolyTypeName => name in ProtoPolyType;

/** JDBC throws on any other name. A row travels as a document, and the type must match its values. */
export function polyTypeName(type: DataType): PolyTypeName {
  const name = type.kind === 'row' ? 'DOCUMENT' : typeName(type);
  return isPolyTypeName(name) ? name : 'ANY';
}

/** The gRPC form has no TEXT, and calls the code of INTERVAL "INTERVAL_SECOND". Its other codes are the same. */
function typeMetaOf(type: DataType, dialect: Dialect): TypeMeta {
  const name = polyTypeName(type);
  return {
    protoValueType: ProtoPolyType[name === 'TEXT' && dialect.name === 'grpc' ? 'VARCHAR' : name],
    arrayMeta: type.kind === 'array' ? { elementType: typeMetaOf(type.element, dialect) } : undefined,
  };
}

function columnMetaOf({ name, type, origin }: ResultColumn, columnIndex: number, dialect: Dialect): ColumnMeta {
  const { precision = 0, scale = 0 } = typeInfoOf(type);
  return {
    columnIndex,
    // Python reads the label; Go and JDBC read the name.
    columnLabel: name,
    columnName: name,
    isNullable: type.nullable,
    length: precision,
    precision,
    scale,
    typeMeta: typeMetaOf(type, dialect),
    entityName: origin?.entity ?? '',
    schemaName: origin?.namespace ?? '',
    namespace: origin?.namespace ?? '',
  };
}

/** A cached statement keeps its columns, so a point read does not pay for encoding them again. */
const encoded = new WeakMap<readonly ResultColumn[], Partial<Record<Dialect['name'], Uint8Array>>>();

/** The `column_meta` fields of a RelationalFrame. */
export function encodeColumns(columns: readonly ResultColumn[], dialect: Dialect): Uint8Array {
  let byDialect = encoded.get(columns);
  if (!byDialect) encoded.set(columns, (byDialect = {}));
  return (byDialect[dialect.name] ??= RelationalFrame.encode({
    columnMeta: columns.map((column, index) => columnMetaOf(column, index, dialect)),
    rows: [],
  }).finish());
}
