import type { Column, Entity, RequestOf, Source } from './api';
import type { Session } from '@trivium/contracts';
import { quoted, TriviumError } from '@trivium/errors';
import { formatType, type NamedType, plainText, type Row, rowsOf } from '@trivium/values';

export const columnOf = ({ name, type }: NamedType): Column => ({ name, type: formatType(type) });

async function select(session: Session, text: string): Promise<Row[]> {
  const result = await session.execute({ language: 'sql', text, namespace: 'system' });
  if (result.kind === 'count') return [];
  const rows: Row[] = [];
  for (let unread = await result.cursor.peek(); unread; unread = await result.cursor.peek()) {
    rows.push(...rowsOf(unread.batch));
    result.cursor.advance(unread.batch.length);
  }
  return rows;
}

export async function listSources(session: Session): Promise<Source[]> {
  const rows = await select(session, 'SELECT "name", "type", "status", "error" FROM sources');
  const namespaces = await session.metadata.namespaces();
  return rows.map(([name = null, type = null, status, error]) => ({
    name: plainText(name),
    type: plainText(type),
    isAvailable: status === 'available',
    error: typeof error === 'string' ? error : undefined,
    namespaces: namespaces.filter(({ source }) => source === name).map(({ name, model }) => ({ name, model })),
  }));
}

/** Names only: describing every entity would be slow on a large source. */
export async function listEntities({ metadata: { schemas } }: Session, name: string): Promise<Entity[]> {
  const namespace = await schemas.namespace(name);
  if (!namespace) throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`);
  return (await schemas.entities(namespace)).map(({ name, kind, view }) => ({ name, kind: view ? 'view' : kind }));
}

export async function listColumns(session: Session, { namespace, entity }: RequestOf<'columns'>): Promise<Column[]> {
  const found = (await session.metadata.entities(namespace, entity)).find(({ name }) => name === entity);
  return found?.fields.filter(({ hidden }) => !hidden).map(columnOf) ?? [];
}

export async function addSource(session: Session, source: RequestOf<'addSource'>): Promise<void> {
  const options = Object.entries(source.options).map(([key, value]) => `${quoted(key, '"')} ${quoted(value, "'")}`);
  const clauses = [
    `CREATE SOURCE ${quoted(source.name, '"')} TYPE ${quoted(source.type, "'")}`,
    source.address === undefined ? '' : `AT ${quoted(source.address, "'")}`,
    options.length === 0 ? '' : `OPTIONS (${options.join(', ')})`,
  ];
  await session.execute({ language: 'sql', text: clauses.join(' ') });
}
