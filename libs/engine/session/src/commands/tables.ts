import { randomUUID } from 'node:crypto';
import type { NamespaceRef, SchemaChange } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { collectRows, documentOf } from '@trivium/values';
import { needsOfFragment } from '../access/needs';
import type { StatementContext } from '../statements/context';
import { withColumnTypes } from './column-types';
import type { CommandOf, Handler } from './command';
import { withRulesFollowing } from './following-rules';
import { alreadyExists } from './names';

export async function applyChange(
  context: StatementContext,
  namespace: NamespaceRef,
  change: SchemaChange,
): Promise<void> {
  await collectRows(context.send({ fragment: { kind: 'schema', namespace, change } }));
  if (change.kind !== 'dropEntity') return;
  const container = context.connection.services.sources.get(namespace.source).container(namespace.container);
  for (const name of [change.entity, ...(change.alongside ?? [])]) container.forget(name);
}

export const changeSchema: Handler<'changeSchema'> = async ({ namespace, change }, context) => {
  const { rights, services } = context.connection;
  const isView = (entity: string): boolean =>
    services.catalog.state.views.some((view) => view.namespace === namespace.name && view.name === entity);
  const alteration = change.kind === 'alterEntity' ? change.alteration : undefined;
  if (alteration?.kind === 'rename' && isView(alteration.to)) throw alreadyExists('view', alteration.to);
  if (
    'entity' in change &&
    isView(change.entity) &&
    alteration?.kind !== 'addIndex' &&
    alteration?.kind !== 'dropIndex'
  ) {
    if (change.kind !== 'createTable')
      throw new TriviumError('INVALID_STATEMENT', `"${change.entity}" is a view, not a table.`);
    if (change.ifNotExists) return;
    throw alreadyExists('view', change.entity);
  }
  if (change.kind === 'truncate') rights.check([{ namespace: namespace.name, privilege: 'delete' }]);
  // Before the rules follow a change that may be denied.
  context.authorize(needsOfFragment({ kind: 'schema', namespace, change }));
  await withRulesFollowing(namespace, change, services.catalog, () => applyChange(context, namespace, change));
};

type Creation = CommandOf<'createTableAs'>['create'];

/** A label or a relationship type comes to be with its first element. */
async function createEmpty(context: StatementContext, namespace: NamespaceRef, create: Creation): Promise<void> {
  if (namespace.model === 'relational') {
    const change = { ...create, ifNotExists: false, orReplace: false };
    return changeSchema({ kind: 'changeSchema', namespace, change }, context);
  }
  context.connection.rights.check([{ namespace: namespace.name, privilege: 'create' }]);
  if (namespace.model === 'graph') return;
  const command = documentOf({ create: create.entity });
  await collectRows(context.send({ fragment: { kind: 'document', namespace, privileges: ['create'], command } }));
}

/** Makes a table and fills it, or leaves no trace. */
export async function createAndFill(
  context: StatementContext,
  namespace: NamespaceRef,
  create: Creation,
  fill: () => Promise<unknown>,
): Promise<void> {
  await createEmpty(context, namespace, create);
  try {
    await fill();
    await context.commit();
  } catch (error) {
    await context.connection.transaction.rollback();
    const drop = { kind: 'dropEntity', entity: create.entity, ifExists: true } as const;
    if (namespace.model !== 'graph') await applyChange(context.uncancellable(), namespace, drop);
    context.hasLastingEffects = false;
    throw error;
  }
}

export const createTableAs: Handler<'createTableAs'> = async ({ create, insert: given, withNoData }, context) => {
  const { namespace } = given.entity;
  const exists = (await context.schemas.entity(namespace, create.entity))?.name === create.entity;
  if (exists && create.ifNotExists) return;
  // The old table stays until the new one is whole: the query may read it, or fail.
  const name = exists && create.orReplace ? `trivium_new_${randomUUID().replaceAll('-', '')}` : create.entity;
  const insert = await withColumnTypes(given, context);
  const columns = insert === given ? create.columns : insert.fields.map(({ name, type }) => ({ name, type }));
  await createAndFill(context, namespace, { ...create, entity: name, columns }, async () => {
    const write = { ...insert, entity: { ...insert.entity, name } };
    context.count = withNoData ? 0n : await context.write(write, { parameters: context.parameters });
    if (name === create.entity) return;
    await context.commit();
    const alteration = { kind: 'rename', to: create.entity, orReplace: true } as const;
    await applyChange(context, namespace, { kind: 'alterEntity', entity: name, alteration });
  });
};
