import type { NamespaceRef } from '@trivium/algebra';
import type { ViewRecord } from '@trivium/catalog';
import { tablesReadBy } from '@trivium/sql';
import type { StatementContext } from '../statements/context';
import type { Handler } from './command';
import { changeSchema } from './tables';
import { dropView } from './views';

type Named = Pick<ViewRecord, 'namespace' | 'name'>;

/** The views that read the entities, directly or through one another. */
async function viewsOver(entities: readonly Named[], { connection, schemas }: StatementContext): Promise<ViewRecord[]> {
  const isSame = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();
  const reads = async (view: ViewRecord, { namespace, name }: Named): Promise<boolean> => {
    const written = tablesReadBy(view.definition).filter(
      (table) => isSame(table.namespace, namespace) && isSame(table.name, name),
    );
    // Two entities may differ only in case, and then it is the lookup that decides.
    const container = await connection.schemas.requireNamespace(namespace);
    const found = await Promise.all(written.map((table) => schemas.entity(container, table.name)));
    return found.some((each) => each?.name === name);
  };
  const dependents = new Set<ViewRecord>();
  const pending = [...entities];
  for (const read of pending) {
    for (const view of connection.services.catalog.state.views) {
      if (dependents.has(view) || !(await reads(view, read))) continue;
      dependents.add(view);
      pending.push(view);
    }
  }
  return [...dependents];
}

async function withDependents(
  namespace: NamespaceRef,
  names: readonly string[],
  context: StatementContext,
  drop: () => Promise<void>,
): Promise<void> {
  const { rights, schemas } = context.connection;
  const dependents = await viewsOver(
    names.map((name) => ({ namespace: namespace.name, name })),
    context,
  );
  rights.check(dependents.map((view) => ({ namespace: view.namespace, privilege: 'create' })));
  await drop();
  for (const view of dependents) {
    const materialized = view.materialized !== undefined;
    await dropView(
      {
        kind: 'dropView',
        namespace: await schemas.requireNamespace(view.namespace),
        name: view.name,
        materialized,
        ifExists: true,
      },
      context,
    );
  }
}

/** CASCADE also drops our own views, of which a source knows nothing. */
export const changeSchemaCascading: Handler<'changeSchema'> = (command, context) => {
  const { namespace, change } = command;
  const apply = (): Promise<void> => changeSchema(command, context);
  return change.kind === 'dropEntity' && change.cascade
    ? withDependents(namespace, [change.entity, ...(change.alongside ?? [])], context, apply)
    : apply();
};

export const dropViewCascading: Handler<'dropView'> = (command, context) => {
  const drop = (): Promise<void> => dropView(command, context);
  return command.cascade ? withDependents(command.namespace, [command.name], context, drop) : drop();
};
