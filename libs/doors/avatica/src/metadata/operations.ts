import { matchesPattern, type Metadata, type RowsResult } from '@trivium/contracts';
import { CATALOG_NAME } from '@trivium/door-kit';
import { notSupported } from '@trivium/errors';
import type { MetadataQuery } from '../messages';
import { listForeignKeys, listIndexes, listPrimaryKeys } from './keys';
import { listing } from './listing';
import { type Arguments, textOf } from './scope';
import { listCatalogs, listColumns, listSchemas, listTables, listTableTypes, listTypes } from './tables';

async function listFunctions(metadata: Metadata, [, schema, pattern]: Arguments): Promise<RowsResult> {
  const entries = (await metadata.functions())
    .filter(
      ({ name, namespace = '' }) => matchesPattern(textOf(schema), namespace) && matchesPattern(textOf(pattern), name),
    )
    .map(({ name, namespace, description, isTableFunction }) => ({
      FUNCTION_CAT: CATALOG_NAME,
      FUNCTION_SCHEM: namespace,
      FUNCTION_NAME: name,
      REMARKS: description,
      FUNCTION_TYPE: isTableFunction ? 2 : 1,
      SPECIFIC_NAME: name,
    }));
  const layout = 'FUNCTION_CAT FUNCTION_SCHEM FUNCTION_NAME REMARKS FUNCTION_TYPE# SPECIFIC_NAME';
  return listing(layout, ['FUNCTION_SCHEM', 'FUNCTION_NAME'], entries);
}

/** Kinds of object of which Trivium has none. Their results have no rows, and their columns are never sent. */
const absent = [
  'GET_ATTRIBUTES',
  'GET_CLIENT_INFO_PROPERTIES',
  'GET_PROCEDURES',
  'GET_PROCEDURE_COLUMNS',
  'GET_SUPER_TABLES',
  'GET_SUPER_TYPES',
  'GET_UDTS',
  'GET_VERSION_COLUMNS',
];

export async function queryMetadata(metadata: Metadata, { operation, args }: MetadataQuery): Promise<RowsResult> {
  switch (operation) {
    case 'GET_CATALOGS':
      return listCatalogs();
    case 'GET_SCHEMAS':
    case 'GET_SCHEMAS_WITH_ARGS':
      return listSchemas(metadata, args);
    case 'GET_TABLE_TYPES':
      return listTableTypes();
    case 'GET_TABLES':
      return listTables(metadata, args);
    case 'GET_COLUMNS':
      return listColumns(metadata, args);
    case 'GET_TYPE_INFO':
      return listTypes(metadata);
    case 'GET_PRIMARY_KEYS':
      return listPrimaryKeys(metadata, args);
    case 'GET_INDEX_INFO':
      return listIndexes(metadata, args);
    case 'GET_IMPORTED_KEYS':
      return listForeignKeys(metadata, { children: args });
    case 'GET_EXPORTED_KEYS':
      return listForeignKeys(metadata, { parents: args });
    case 'GET_CROSS_REFERENCE':
      return listForeignKeys(metadata, { parents: args, children: args.slice(3) });
    case 'GET_FUNCTIONS':
      return listFunctions(metadata, args);
    default:
      if (absent.includes(operation)) return listing('NAME', [], []);
      throw notSupported(`The metadata operation ${operation}`);
  }
}
