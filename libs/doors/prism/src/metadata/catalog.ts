import type { Field } from '@trivium/algebra';
import type { EntityInfo, Metadata } from '@trivium/contracts';
import { isSameEntity, jdbcRules, type Reference, referencesAround, typeInfoOf } from '@trivium/door-kit';
import { TriviumError } from '@trivium/errors';
import {
  type Column,
  Column_ColumnType,
  type EntitiesRequest,
  type EntitiesResponse,
  type ForeignKey,
  type NamespacesRequest,
  type NamespacesResponse,
  type Table,
} from '@trivium/protocol/prism';
import { polyTypeName } from '../frames/column-meta';

const namespaceTypes = ['RELATIONAL', 'DOCUMENT', 'GRAPH'];

export async function searchNamespaces(metadata: Metadata, request: NamespacesRequest): Promise<NamespacesResponse> {
  const wanted = request.namespaceType;
  if (wanted !== undefined && !namespaceTypes.includes(wanted)) {
    throw new TriviumError('INVALID_ARGUMENT', `There is no namespace type "${wanted}".`, {
      hint: `Use one of ${namespaceTypes.join(', ')}.`,
    });
  }
  const namespaces = (await metadata.namespaces(request.namespacePattern))
    .map(({ name, model }) => ({ namespaceName: name, namespaceType: model.toUpperCase(), isCaseSensitive: false }))
    .filter(({ namespaceType }) => wanted === undefined || namespaceType === wanted);
  return { namespaces };
}

/** Collections, labels and relationship types are described as the tables that SQL sees: the other cases have no fields. */
export async function searchEntities(metadata: Metadata, request: EntitiesRequest): Promise<EntitiesResponse> {
  const entities = await metadata.entities(request.namespaceName, request.entityPattern);
  const references = entities[0] ? await referencesAround(metadata, entities[0].namespace) : [];
  return { entities: entities.map((entity) => ({ Entity: { $case: 'table', value: tableOf(entity, references) } })) };
}

function tableOf(entity: EntityInfo, references: readonly Reference[]): Table {
  const names = { namespaceName: entity.namespace.name, tableName: entity.name };
  return {
    ...names,
    tableType: entity.tableType,
    columns: columnsOf(entity),
    primaryKey: entity.primaryKey && { ...names, databaseName: '', columns: pickColumns(entity, entity.primaryKey) },
    foreignKeys: references.filter(({ from }) => isSameEntity(from, entity)).map(foreignKeyOf),
    exportedKeys: references.filter(({ to }) => isSameEntity(to, entity)).map(foreignKeyOf),
    indexes: entity.indexes.map((index) => ({
      ...names,
      indexName: index.name,
      unique: index.unique,
      columns: pickColumns(entity, index.fields),
      location: 0n,
      indexType: index.automatic ? 2 : 1,
    })),
  };
}

function foreignKeyOf({ key, from, to }: Reference): ForeignKey {
  return {
    keyName: key.name,
    referencedNamespaceName: to.namespace.name,
    referencedTableName: to.name,
    referencedColumns: pickColumns(to, key.referenced.fields),
    foreignColumns: pickColumns(from, key.fields),
    updateRule: jdbcRules[key.onUpdate],
    deleteRule: jdbcRules[key.onDelete],
  };
}

const columnsOf = (entity: EntityInfo): Column[] =>
  entity.fields.filter((field) => !field.hidden).map((field, index) => columnOf(entity, field, index + 1));

function pickColumns(entity: EntityInfo, names: readonly string[]): Column[] {
  const columns = columnsOf(entity);
  return names.flatMap((name) => columns.filter(({ columnName }) => columnName === name));
}

function columnOf(entity: EntityInfo, field: Field, columnIndex: number): Column {
  const { precision, scale, isCaseSensitive } = typeInfoOf(field.type);
  return {
    namespaceName: entity.namespace.name,
    tableName: entity.name,
    columnName: field.name,
    columnIndex,
    typeName: polyTypeName(field.type),
    typeLength: precision,
    typeScale: scale,
    isNullable: field.type.nullable,
    defaultValueAsString: field.default,
    collation: isCaseSensitive ? 'CASE_SENSITIVE' : undefined,
    isHidden: false,
    columnType: Column_ColumnType.REGULAR,
  };
}
