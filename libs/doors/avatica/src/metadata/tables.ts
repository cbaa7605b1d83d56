import type { Field } from '@trivium/algebra';
import { type EntityInfo, matchesPattern, type Metadata, type RowsResult } from '@trivium/contracts';
import { CATALOG_NAME, typeInfoOf } from '@trivium/door-kit';
import { jdbcTypeOf } from '../jdbc-types';
import { type Entry, listing } from './listing';
import { type Arguments, entitiesIn, namespacesIn, placeOf, textOf } from './scope';

/** JDBC tools look for TABLE and VIEW. */
const tableTypes: Readonly<Record<EntityInfo['tableType'], string>> = {
  ENTITY: 'TABLE',
  SOURCE: 'TABLE',
  VIEW: 'VIEW',
  MATERIALIZED_VIEW: 'MATERIALIZED VIEW',
  UNAVAILABLE: 'UNAVAILABLE',
};

export const listCatalogs = (): RowsResult => listing('TABLE_CAT', [], [{ TABLE_CAT: CATALOG_NAME }]);

export function listTableTypes(): RowsResult {
  const entries = [tableTypes.ENTITY, tableTypes.VIEW, tableTypes.MATERIALIZED_VIEW].map((name) => ({
    TABLE_TYPE: name,
  }));
  return listing('TABLE_TYPE', ['TABLE_TYPE'], entries);
}

export async function listSchemas(metadata: Metadata, args: Arguments): Promise<RowsResult> {
  const namespaces = await namespacesIn(metadata, args);
  const entries = namespaces.map(({ name }) => ({ TABLE_SCHEM: name, TABLE_CATALOG: CATALOG_NAME }));
  return listing('TABLE_SCHEM TABLE_CATALOG', ['TABLE_SCHEM'], entries);
}

export async function listTables(metadata: Metadata, args: Arguments): Promise<RowsResult> {
  const wanted = args[3];
  const entries = (await entitiesIn(metadata, args))
    .map((entity) => ({ ...placeOf(entity), TABLE_TYPE: tableTypes[entity.tableType] }))
    .filter(({ TABLE_TYPE }) => typeof wanted !== 'object' || wanted.some((type) => type === TABLE_TYPE));
  return listing(
    `TABLE_CAT TABLE_SCHEM TABLE_NAME TABLE_TYPE REMARKS TYPE_CAT TYPE_SCHEM TYPE_NAME SELF_REFERENCING_COL_NAME
     REF_GENERATION`,
    ['TABLE_TYPE', 'TABLE_SCHEM', 'TABLE_NAME'],
    entries,
  );
}

function columnEntry({ name, type, default: fallback }: Field, index: number): Entry {
  const { id, name: typeName } = jdbcTypeOf(type);
  const { precision, scale, radix } = typeInfoOf(type);
  return {
    COLUMN_NAME: name,
    DATA_TYPE: id,
    TYPE_NAME: typeName,
    COLUMN_SIZE: precision,
    DECIMAL_DIGITS: scale,
    NUM_PREC_RADIX: radix,
    NULLABLE: Number(type.nullable),
    COLUMN_DEF: fallback,
    ORDINAL_POSITION: index + 1,
    IS_NULLABLE: type.nullable ? 'YES' : 'NO',
    // Empty means "unknown".
    IS_AUTOINCREMENT: '',
    IS_GENERATEDCOLUMN: '',
  };
}

export async function listColumns(metadata: Metadata, args: Arguments): Promise<RowsResult> {
  const entries = (await entitiesIn(metadata, args)).flatMap((entity) =>
    entity.fields
      .filter((field) => !field.hidden)
      .flatMap((field, index) =>
        matchesPattern(textOf(args[3]), field.name) ? [{ ...placeOf(entity), ...columnEntry(field, index) }] : [],
      ),
  );
  return listing(
    `TABLE_CAT TABLE_SCHEM TABLE_NAME COLUMN_NAME DATA_TYPE# TYPE_NAME COLUMN_SIZE# BUFFER_LENGTH# DECIMAL_DIGITS#
     NUM_PREC_RADIX# NULLABLE# REMARKS COLUMN_DEF SQL_DATA_TYPE# SQL_DATETIME_SUB# CHAR_OCTET_LENGTH# ORDINAL_POSITION#
     IS_NULLABLE SCOPE_CATALOG SCOPE_SCHEMA SCOPE_TABLE SOURCE_DATA_TYPE# IS_AUTOINCREMENT IS_GENERATEDCOLUMN`,
    ['TABLE_SCHEM', 'TABLE_NAME', 'ORDINAL_POSITION'],
    entries,
  );
}

export function listTypes(metadata: Metadata): RowsResult {
  const native = metadata.types.filter((type) => type.kind === 'text' || jdbcTypeOf(type).rep !== 'STRING');
  const byName = new Map(native.map((type) => [jdbcTypeOf(type).name, type]));
  const entries = Array.from(byName, ([name, type]): Entry => {
    const info = typeInfoOf(type);
    return {
      TYPE_NAME: name,
      DATA_TYPE: jdbcTypeOf(type).id,
      PRECISION: info.maxPrecision,
      LITERAL_PREFIX: info.literalPrefix,
      LITERAL_SUFFIX: info.literalSuffix,
      NULLABLE: 1,
      CASE_SENSITIVE: info.isCaseSensitive,
      SEARCHABLE: info.searchable,
      UNSIGNED_ATTRIBUTE: false,
      FIXED_PREC_SCALE: false,
      AUTO_INCREMENT: false,
      MINIMUM_SCALE: 0,
      MAXIMUM_SCALE: info.maxScale,
      NUM_PREC_RADIX: info.radix,
    };
  });
  return listing(
    `TYPE_NAME DATA_TYPE# PRECISION# LITERAL_PREFIX LITERAL_SUFFIX CREATE_PARAMS NULLABLE# CASE_SENSITIVE? SEARCHABLE#
     UNSIGNED_ATTRIBUTE? FIXED_PREC_SCALE? AUTO_INCREMENT? LOCAL_TYPE_NAME MINIMUM_SCALE# MAXIMUM_SCALE# SQL_DATA_TYPE#
     SQL_DATETIME_SUB# NUM_PREC_RADIX#`,
    ['DATA_TYPE'],
    entries,
  );
}
