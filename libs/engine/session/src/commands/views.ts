import { type Field, type NamespaceRef, outputColumns, type Plan } from '@trivium/algebra';
import type { ViewRecord } from '@trivium/catalog';
import { isView } from '@trivium/contracts';
import { matchName, TriviumError } from '@trivium/errors';
import { type DataType, withNullable } from '@trivium/values';
import type { Rights } from '../access/rights';
import { refuseEmbedded } from '../rules/apply';
import type { StatementContext } from '../statements/context';
import { runAs } from '../statements/run-as';
import type { Handler } from './command';
import { changingColumn, renaming } from './following-rules';
import { alreadyExists, findNamed, requireNamed } from './names';
import { applyChange, createAndFill } from './tables';

function viewsIn(namespace: NamespaceRef, { connection }: StatementContext): readonly ViewRecord[] {
  connection.rights.check([{ namespace: namespace.name, privilege: 'create' }]);
  return connection.services.catalog.state.views.filter((view) => view.namespace === namespace.name);
}

/** A view that has policies is changed by administrators alone. */
function requireView(namespace: NamespaceRef, name: string, context: StatementContext): ViewRecord {
  const view = requireNamed('view', name, viewsIn(namespace, context));
  checkMayDefine(namespace, view.name, context);
  return view;
}

const checkMayDefine = (namespace: NamespaceRef, entity: string, context: StatementContext): void =>
  context.authorize([{ namespace: namespace.name, entity, privilege: 'create', evadesRules: true }]);

const exists = async (namespace: NamespaceRef, name: string, { schemas }: StatementContext): Promise<boolean> =>
  (await schemas.entity(namespace, name))?.name === name;

/** Replaces the rows in one transaction, so that readers see the old ones or the new ones. */
async function refill(
  namespace: NamespaceRef,
  { name, definition }: ViewRecord,
  context: StatementContext,
): Promise<void> {
  const { connection } = context;
  const compilation = await connection.services.statements.get(connection, {
    ...definition,
    namespace: definition.defaultNamespace,
  });
  const table = await context.schemas.entity(namespace, name);
  const { action } = compilation;
  if (!table || isView(table) || action.kind !== 'query' || !fits(action.plan, table.fields)) {
    throw new TriviumError('SCHEMA_CHANGED', `The query of the materialized view "${name}" no longer fits its table.`, {
      hint: 'Drop the view and create it again.',
    });
  }
  const entity = { namespace, name, kind: table.kind };
  const refresher = context.refreshing();
  await refresher.atomically(async () => {
    await refresher.write({ kind: 'delete', target: { kind: 'scan', entity, columns: [] }, conjuncts: [] });
    await refresher.write(
      { kind: 'insert', entity, fields: table.fields, input: action.plan },
      { parameters: context.withClock(compilation, []) },
    );
  });
  await refresher.commit();
}

const scaleOf = (type: DataType): number | undefined => (type.kind === 'decimal' ? type.scale : undefined);

/** A column whose type has changed since the table was made could be rounded on its way in. */
function fits(plan: Plan, fields: readonly Field[]): boolean {
  const columns = outputColumns(plan);
  const holds = (stored: DataType | undefined, given: DataType): boolean =>
    given.kind === 'null' || (stored?.kind === given.kind && scaleOf(stored) === scaleOf(given));
  return columns.length === fields.length && columns.every(({ type }, index) => holds(fields[index]?.type, type));
}

/** Refreshes the view, unless that was done within `maxAgeMillis`. */
export async function refresh(view: ViewRecord, maxAgeMillis: number, context: StatementContext): Promise<void> {
  const namespace = await context.connection.schemas.requireNamespace(view.namespace);
  await context.connection.services.catalog.refreshes.run(view, maxAgeMillis, () => refill(namespace, view, context));
}

export const createView: Handler<'createView'> = async (
  { namespace, name, definition, materialized, orReplace, ifNotExists },
  context,
) => {
  const { services, user } = context.connection;
  const replaces =
    orReplace && !materialized && viewsIn(namespace, context).some((view) => view.name === name && !view.materialized);
  checkMayDefine(namespace, name, context);
  if (!replaces && (await exists(namespace, name, context))) {
    if (ifNotExists) return;
    throw alreadyExists('table or view', name);
  }
  const view = {
    namespace: namespace.name,
    name,
    definition,
    author: user,
    materialized: materialized && { freshness: materialized.freshness, owner: user },
  };
  const record = (): Promise<void> => services.catalog.change((editor) => editor.putView(view));
  if (definition.lendsRights) refuseEmbedded((await context.connection.schemas.compileView(view)).plan);
  if (!materialized) return record();
  const columns = outputColumns(materialized.plan).map((column, index) => ({
    name: definition.columns[index] ?? column.name,
    type: withNullable(column.type, true),
  }));
  await createAndFill(context, namespace, { kind: 'createTable', entity: name, columns, constraints: [] }, () =>
    refill(namespace, view, context).then(record),
  );
};

export const refreshView: Handler<'refreshView'> = async ({ namespace, name }, context) => {
  const view = requireNamed('view', name, viewsIn(namespace, context));
  if (!view.materialized) throw new TriviumError('INVALID_STATEMENT', `"${view.name}" is not a materialized view.`);
  const { rights, services, user } = context.connection;
  const { owner } = view.materialized;
  const isRestricted = (each: Rights): boolean =>
    [
      ...rights.state.policies.map((policy) => policy.namespace),
      ...(rights.state.users.get(each.user)?.entityGrants.keys() ?? []),
    ].some((name) => each.isRestricted({ name, model: 'relational' }));
  // The copy must hold what its owner may see, and neither more nor less for who refreshes it.
  const isOwners = owner !== user && rights.state.users.has(owner) && [rights, rights.of(owner)].some(isRestricted);
  if (isOwners) await runAs(services, owner, (owners) => refresh(view, 0, owners), view.definition);
  else await refresh(view, 0, context);
};

export const renameView: Handler<'renameView'> = async ({ namespace, name, to }, context) => {
  const { services, user } = context.connection;
  const view = requireView(namespace, name, context);
  checkMayDefine(namespace, to, context);
  if (await exists(namespace, to, context)) throw alreadyExists('table or view', to);
  const author = view.definition.lendsRights ? view.author : user;
  await renaming({ namespace: namespace.name, entity: view.name }, to, services.catalog, () =>
    services.catalog.change(async (editor) => {
      await editor.removeView(view);
      await editor.putView({ ...view, name: to, author });
      if (view.materialized)
        await applyChange(context, namespace, {
          kind: 'alterEntity',
          entity: view.name,
          alteration: { kind: 'rename', to },
        });
    }),
  );
};

export const renameViewColumn: Handler<'renameViewColumn'> = async ({ namespace, name, column, to }, context) => {
  const { catalog } = context.connection.services;
  const view = requireView(namespace, name, context);
  const old = matchName(column, view.definition.columns, (each) => each);
  if (old === undefined) throw new TriviumError('UNKNOWN_COLUMN', `The view "${view.name}" has no column "${column}".`);
  if (view.definition.columns.includes(to)) throw alreadyExists('column', to);
  const columns = view.definition.columns.map((each) => (each === old ? to : each));
  const rename = (): Promise<void> =>
    catalog.change(async (editor) => {
      await editor.putView({ ...view, definition: { ...view.definition, columns } });
      if (view.materialized)
        await applyChange(context, namespace, {
          kind: 'alterEntity',
          entity: view.name,
          alteration: { kind: 'renameColumn', column: old, to },
        });
    });
  await changingColumn({ namespace: namespace.name, entity: view.name }, old, to, catalog, rename);
};

export const dropView: Handler<'dropView'> = async ({ namespace, name, materialized, ifExists }, context) => {
  const views = viewsIn(namespace, context);
  if (ifExists && !findNamed(name, views)) return;
  const view = requireView(namespace, name, context);
  if (materialized !== (view.materialized !== undefined)) {
    throw new TriviumError('INVALID_STATEMENT', `"${view.name}" is ${materialized ? 'not ' : ''}a materialized view.`, {
      hint: `Use DROP ${materialized ? '' : 'MATERIALIZED '}VIEW.`,
    });
  }
  if (materialized) await applyChange(context, namespace, { kind: 'dropEntity', entity: view.name, ifExists: true });
  await context.connection.services.catalog.change(async (editor) => {
    await editor.removeView(view);
    await editor.rules.removeGrants({ namespace: namespace.name, entity: view.name });
  });
};
