import type { NamespaceRef, SchemaChange } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { collectRows } from '@trivium/values';
import type { StatementContext } from '../statements/context';
import type { CommandOf, Handler } from './command';
import { alreadyExists } from './names';

export async function applyChange(
  context: StatementContext,
  namespace: NamespaceRef,
  change: SchemaChange,
): Promise<void> {
  await collectRows(context.send({ fragment: { kind: 'schema', namespace, change } }));
  if (change.kind === 'dropEntity')
    context.connection.services.sources.get(namespace.source).container(namespace.container).forget(change.entity);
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
  await applyChange(context, namespace, change);
};

/** Makes a table and fills it, or leaves no trace. */
export async function createAndFill(
  context: StatementContext,
  namespace: NamespaceRef,
  create: CommandOf<'createTableAs'>['create'],
  fill: () => Promise<unknown>,
): Promise<void> {
  await changeSchema({ kind: 'changeSchema', namespace, change: { ...create, ifNotExists: false } }, context);
  try {
    await fill();
    await context.commit();
  } catch (error) {
    await context.connection.transaction.rollback();
    await applyChange(context.uncancellable(), namespace, {
      kind: 'dropEntity',
      entity: create.entity,
      ifExists: true,
    });
    context.hasLastingEffects = false;
    throw error;
  }
}

export const createTableAs: Handler<'createTableAs'> = async ({ create, insert }, context) => {
  const { namespace } = insert.entity;
  if (create.ifNotExists && (await context.schemas.entity(namespace, create.entity))?.name === create.entity) return;
  await createAndFill(context, namespace, create, async () => {
    context.count = await context.write(insert, { parameters: context.parameters });
  });
};
