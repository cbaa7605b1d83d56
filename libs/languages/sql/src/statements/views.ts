import { type Command, type Entity, lockedScans, type ViewDefinition } from '@trivium/algebra';
import { isView, type View } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { types } from '@trivium/values';
import { qualify } from '../binder/names';
import { projectTo, renamed } from '../binder/projection';
import { bindQuery } from '../binder/nested';
import type { Scope } from '../binder/scope';
import { viewKey } from '../binder/tables';
import { parseSql } from '../parser/parser';
import { printQuery } from '../printer/query-printer';
import { lastOf, storedName } from '../syntax/expression';
import type { Alter, CreateView } from '../syntax/statement';
import { expectDistinct, expectStore, fieldNamed } from './table-parts';

export function createView(scope: Scope, statement: CreateView): Command {
  const { binding } = scope;
  const { query, orReplace, ifNotExists, freshness } = statement;
  const { namespace, name: identifier } = qualify(scope, statement.name);
  const name = storedName(identifier);
  expectStore(statement.store, namespace);
  const bound = bindQuery({ ...scope, views: [viewKey({ namespace, name })] }, query);
  if (lockedScans(bound.plan).length > 0) throw notSupported('A view that locks rows', { span: query.span });
  const columns = renamed(bound.columns, statement.columns).map((column) => ({ ...column, name: column.storedName }));
  const names = columns.map((column) => column.name);
  expectDistinct(names, () => query.span);
  const definition = {
    text: printQuery(query, binding.expansions),
    language: 'sql',
    dialect: binding.dialect,
    defaultNamespace: scope.namespace,
    columns: names,
    ...(statement.lendsRights && { lendsRights: true }),
  } as const;
  const materialized = freshness && { freshness, plan: projectTo(binding, bound.plan, columns).plan };
  return { kind: 'createView', namespace, name, definition, orReplace, ifNotExists, materialized };
}

export function alterView(view: View | Entity, { what, alteration, span }: Alter): Command {
  const { namespace, name } = view;
  if (alteration.kind === 'rename') return { kind: 'renameView', namespace, name, to: storedName(alteration.to) };
  if (alteration.kind === 'refresh' && !isView(view) && view.view !== 'plain')
    return { kind: 'refreshView', namespace, name };
  if (alteration.kind !== 'renameColumn') throw notSupported(`This change to a ${what.toLowerCase()}`, { span });
  const fields = isView(view)
    ? view.definition.columns.map((column) => ({ name: column, type: types.any }))
    : view.fields;
  return {
    kind: 'renameViewColumn',
    namespace,
    name,
    column: fieldNamed({ name, fields }, alteration.column).name,
    to: storedName(alteration.to),
  };
}

/** The tables and views that a view names in FROM, as it spells them. */
export function tablesReadBy({
  language,
  text,
  dialect,
  defaultNamespace,
}: ViewDefinition): { namespace: string; name: string }[] {
  const { tables = [] } = language === 'sql' ? parseSql(text, Infinity, dialect) : {};
  return tables.map((name) => ({
    namespace: name.length > 1 ? name[0].name : defaultNamespace,
    name: lastOf(name).name,
  }));
}
