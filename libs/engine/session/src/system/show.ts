import type { EntitySummary, NamespaceRef } from '@trivium/algebra';
import { isView, matchesPattern, type ShowSubject } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { createStatementOf } from '@trivium/sql';
import { type Batch, batchOf, formatType, type Row } from '@trivium/values';
import type { Connection } from '../connection';
import { SessionMetadata } from '../metadata';
import { allSettings, showSetting } from '../settings';
import { effectiveGrants } from './access-tables';
import { columnsOf } from './show-shape';

const namesLike = (pattern: string | undefined, named: readonly Pick<EntitySummary, 'name'>[]): Row[] =>
  named
    .map(({ name }) => name)
    .filter((name) => matchesPattern(pattern, name))
    .sort()
    .map((name) => [name]);

async function describeColumns(namespace: NamespaceRef, name: string, metadata: SessionMetadata): Promise<Row[]> {
  const { fields, primaryKey = [], indexes, foreignKeys } = await metadata.require(namespace, name);
  const keyOf = (field: string): string | null => {
    if (primaryKey.includes(field)) return 'PRIMARY KEY';
    if (indexes.some((index) => index.unique && index.fields.length === 1 && index.fields[0] === field))
      return 'UNIQUE';
    return foreignKeys.some((key) => key.fields.includes(field)) ? 'FOREIGN KEY' : null;
  };
  return fields
    .filter((field) => !field.hidden)
    .map((field) => [
      field.name,
      formatType(field.type),
      field.type.nullable,
      keyOf(field.name),
      field.default ?? null,
    ]);
}

async function definitionOf(namespace: NamespaceRef, name: string, connection: Connection): Promise<string> {
  const { schemas } = new SessionMetadata(connection);
  const found = await schemas.entity(namespace, name);
  if (!found) throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${name}".`);
  const view = connection.services.catalog.state.views.find(
    (each) => each.namespace === namespace.name && each.name === name,
  );
  const beside = (await schemas.namespaces()).filter(({ source }) => source === namespace.source);
  if (isView(found)) return createStatementOf(found, beside);
  if (view) connection.rights.check([{ namespace: namespace.name, privilege: 'select', entity: name, columns: 'all' }]);
  return createStatementOf(view ? { ...found, ...view.materialized, definition: view.definition } : found, beside);
}

async function rowsOf(subject: ShowSubject, connection: Connection): Promise<Row[]> {
  const metadata = new SessionMetadata(connection);
  switch (subject.kind) {
    case 'setting':
      return [[showSetting(subject.name, connection.settings)]];
    case 'settings':
      return allSettings(connection.settings);
    case 'grants':
      return effectiveGrants(subject.grantee, connection);
    case 'namespaces':
      return namesLike(subject.pattern, await metadata.namespaces());
    case 'tables':
      return namesLike(subject.pattern, await metadata.listOrFail(subject.namespace));
    case 'columns':
      return describeColumns(subject.namespace, subject.name, metadata);
    case 'definition':
      return [[await definitionOf(subject.namespace, subject.name, connection)]];
  }
}

export const show = async (subject: ShowSubject, connection: Connection): Promise<Batch> =>
  batchOf(Object.values(columnsOf(subject)), await rowsOf(subject, connection));
