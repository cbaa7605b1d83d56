import type { PrismClient, Result } from '@trivium/prism-client';
import { badSetup } from '../settings/bad-setup';

function listing(names: readonly string[], rows: string[][]): Result {
  return {
    kind: 'relational',
    columns: names.map((name) => ({ name, type: 'VARCHAR', nullable: false, precision: 0, scale: 0 })),
    rows,
  };
}

export async function describeNamespaces(client: PrismClient): Promise<Result> {
  const namespaces = await client.metadata.namespaces();
  return listing(
    ['namespace', 'model'],
    namespaces.map(({ namespaceName, namespaceType = '' }) => [namespaceName, namespaceType.toLowerCase()]),
  );
}

/** `name` is an entity, `namespace.entity`, a namespace, or empty for the current one. */
export async function describe(client: PrismClient, current: string, name: string): Promise<Result> {
  const [first = '', second] = name.replaceAll('"', '').split(/\.(.*)/s);
  const namespaces = (await client.metadata.namespaces()).map(({ namespaceName }) => namespaceName);
  const [namespace, wanted] = second !== undefined || namespaces.includes(first) ? [first, second] : [current, first];
  const entities = await client.metadata.entities(namespace, wanted || undefined);
  if (!wanted)
    return listing(
      ['entity', 'type'],
      entities.map(({ tableName, tableType }) => [tableName, tableType.toLowerCase()]),
    );

  const entity = entities.find(({ tableName }) => tableName === wanted) ?? entities[0];
  if (!entity) throw badSetup(`There is no entity "${wanted}" in "${namespace}"`);
  const rows = entity.columns.map(({ columnName, typeName, typeLength, typeScale, isNullable }) => {
    const holds = (columns: readonly { columnName: string }[] = []): boolean =>
      columns.some((each) => each.columnName === columnName);
    const size = [typeLength, typeName === 'DECIMAL' ? typeScale : undefined].filter((each) => each !== undefined);
    const notes = [
      !isNullable && 'not null',
      holds(entity.primaryKey?.columns) && 'primary key',
      ...entity.foreignKeys
        .filter((key) => holds(key.foreignColumns))
        .map((key) => `references ${key.referencedTableName}`),
    ];
    return [
      columnName,
      typeLength === undefined || !/CHAR|BINARY|DECIMAL/.test(typeName) ? typeName : `${typeName}(${size.join(', ')})`,
      notes.filter(Boolean).join(', '),
    ];
  });
  return listing(['column', 'type', 'notes'], rows);
}
