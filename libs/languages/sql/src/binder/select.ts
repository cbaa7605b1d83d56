import {
  columnsUsedBy,
  distinct,
  type Expr,
  filter,
  mapPlan,
  outputColumns,
  type Plan,
  sort,
  type SortKey,
} from '@trivium/algebra';
import { hasCode, required, TriviumError } from '@trivium/errors';
import type { Expression, Identifier, OrderItem } from '../syntax/expression';
import type { Locking, Select } from '../syntax/query';
import { bindCondition, bindExpression } from './nested';
import { bindFrom } from './from';
import { aggregate, bindGroups } from './grouping';
import { findNamed } from './names';
import { projectTo } from './projection';
import { withLocks } from './locking';
import { sameExpr } from './same-expr';
import { type BoundQuery, type Gathered, innerScope, type NamedValue, type OrderedQuery, type Scope } from './scope';
import { bindSelectList, findByOrdinal, findSelected, type SelectedValue } from './select-list';
import { sortKey } from './sort-keys';
import { condition } from './typing';

export function bindSelect(
  outer: Scope,
  select: Select,
  orderBy: readonly OrderItem[],
  locking?: Locking,
): OrderedQuery {
  const from = withLocks(bindFrom(outer, select.from), locking);
  const own = new Set(outputColumns(from.plan).map(({ id }) => id));
  const gathered: Gathered = {
    own,
    aggregates: [],
    windows: [],
    namedWindows: select.windows,
    spans: new Map(),
    mentions: new Map(),
  };
  const rows: Scope = { ...innerScope(outer, from, 'WHERE'), gathered };
  let plan = select.where ? filter(from.plan, [bindCondition(rows, select.where)]) : from.plan;

  const listScope: Scope = { ...rows, clause: 'the select list', allows: 'windows' };
  const values = bindSelectList(listScope, select.items);
  const groups = bindGroups(select.groupBy, (node) => groupKey(rows, gathered, values, node), select.span);
  const isGrouped = (): boolean =>
    select.groupBy.length > 0 || select.having !== undefined || gathered.aggregates.length > 0;
  const bindLate = (scope: Scope, node: Expression): Expr =>
    bindWithAliases(scope, node, values, isGrouped() ? groups.keys : undefined);

  const havingScope: Scope = { ...rows, clause: 'HAVING', allows: 'aggregates' };
  const having = select.having && condition(outer.binding, bindLate(havingScope, select.having), select.having.span);
  const keys = bindOrder(values, orderBy, (node) => bindLate({ ...listScope, clause: 'ORDER BY' }, node));
  const ordering = withSortValues(values, keys);
  const loose = select.distinct ? orderBy[ordering.positions.indexOf(values.length)] : undefined;
  if (loose)
    throw new TriviumError('INVALID_STATEMENT', 'With DISTINCT, ORDER BY can use only values of the select list.', {
      span: loose.value.span,
    });

  let lift = (expr: Expr): Expr => expr;
  if (isGrouped()) ({ plan, lift } = aggregate(rows, gathered, plan, groups));
  if (having) plan = filter(plan, [lift(having)]);
  if (gathered.windows.length > 0)
    plan = mapPlan({ kind: 'window', input: plan, calls: gathered.windows }, (input) => input, lift);
  const projected = projectTo(
    outer.binding,
    plan,
    ordering.values.map((value) => ({ ...value, expr: lift(value.expr) })),
  );
  return sorted(select.distinct ? distinct(projected.plan) : projected.plan, projected.columns, ordering);
}

/** Orders the result of a set operation, VALUES or a query in parentheses, of which only the columns are in scope. */
export function orderResult(outer: Scope, { plan, columns }: BoundQuery, orderBy: readonly OrderItem[]): OrderedQuery {
  if (orderBy.length === 0) return { plan, columns, keys: [] };
  const scope = innerScope(outer, { relations: [{ columns }], columns }, 'the ORDER BY of this query');
  const ordering = withSortValues(
    columns,
    bindOrder(columns, orderBy, (node) => bindExpression(scope, node)),
  );
  const projected = projectTo(outer.binding, plan, ordering.values);
  return sorted(projected.plan, projected.columns, ordering);
}

/**
 * Binds an expression that also sees the aliases of the select list. A column of FROM wins over an alias, unless grouping
 * has put it out of reach. With `SELECT a + 1 AS a ... GROUP BY a + 1`, `a + 1 > 0` reads the column and `a > 0` the alias.
 */
function bindWithAliases(
  scope: Scope,
  node: Expression,
  values: readonly SelectedValue[],
  keys?: readonly Expr[],
): Expr {
  const bind = (columnWins: (column: Expr) => boolean): Expr => {
    const alias = (name: Identifier, column?: NamedValue): Expr | undefined => {
      const selected = column && columnWins(column.expr) ? undefined : findSelected(values, name)?.node;
      return selected && bindExpression(scope, selected);
    };
    return bindExpression({ ...scope, alias }, node);
  };
  if (!keys) return bind(() => true);
  const isInReach = (expr: Expr): boolean =>
    keys.some((key) => sameExpr(key, expr)) ||
    (expr.kind === 'call' ? expr.args.every(isInReach) : expr.kind !== 'column' || !scope.gathered?.own.has(expr.id));
  const inKeys = new Set(keys.flatMap((key) => [...columnsUsedBy(key)]));
  try {
    const overColumns = bind((column) => [...columnsUsedBy(column)].every((id) => inKeys.has(id)));
    if (isInReach(overColumns)) return overColumns;
  } catch (error) {
    if (!hasCode(error, 'TYPE_MISMATCH')) throw error;
  }
  return bind(isInReach);
}

function groupKey(rows: Scope, gathered: Gathered, values: readonly SelectedValue[], node: Expression): Expr {
  const isAlias = node.kind === 'reference' && node.name.length === 1 && !findNamed(node.name[0], rows.columns);
  const selected = isAlias ? findSelected(values, node.name[0]) : findByOrdinal(values, node, 'GROUP BY');
  if (!selected) return bindExpression({ ...rows, clause: 'GROUP BY' }, node);
  const used = columnsUsedBy(selected.expr);
  if (![...gathered.aggregates, ...gathered.windows].some(({ column }) => used.has(column.id))) return selected.expr;
  throw new TriviumError('GROUPING_ERROR', 'GROUP BY cannot use an aggregate or a window function.', {
    span: node.span,
  });
}

function bindOrder(
  values: readonly NamedValue[],
  items: readonly OrderItem[],
  bind: (node: Expression) => Expr,
): SortKey[] {
  return items.map((item) => {
    const { value } = item;
    const isName = value.kind === 'reference' && value.name.length === 1;
    const selected = isName ? findSelected(values, value.name[0]) : findByOrdinal(values, value, 'ORDER BY');
    return sortKey(selected?.expr ?? bind(value), item);
  });
}

interface Ordering {
  /** The result's values, then those that only sorting needs. */
  readonly values: readonly NamedValue[];
  readonly width: number;
  readonly keys: readonly SortKey[];
  /** Of each key among the values. */
  readonly positions: readonly number[];
}

function withSortValues(selected: readonly NamedValue[], keys: readonly SortKey[]): Ordering {
  const values = [...selected];
  const positions = keys.map(({ expr }) => {
    const position = values.findIndex((value) => sameExpr(value.expr, expr));
    return position >= 0 ? position : values.push({ name: 'order', storedName: 'order', expr }) - 1;
  });
  return { values, width: selected.length, keys, positions };
}

function sorted(input: Plan, columns: readonly NamedValue[], ordering: Ordering): OrderedQuery {
  const keys = ordering.keys.map((key, index) => ({
    ...key,
    expr: required(columns[required(ordering.positions[index])]).expr,
  }));
  return { plan: sort(input, keys), columns: columns.slice(0, ordering.width), keys };
}
