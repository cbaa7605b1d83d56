import {
  columnsUsedBy,
  distinct,
  type Expr,
  filter,
  literal,
  mapPlan,
  outputColumns,
  type Plan,
  sort,
  type SortKey,
} from '@trivium/algebra';
import { hasCode, required, TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import type { Expression, Identifier, OrderItem } from '../syntax/expression';
import type { Locking, Select } from '../syntax/query';
import type { Binding } from './binding';
import { bindCondition, bindExpression } from './nested';
import { bindFrom } from './from';
import { aggregate, bindGroups, type Groups } from './grouping';
import { findNamed } from './names';
import { projectTo } from './projection';
import { withLocks } from './locking';
import { leading } from './ranking';
import { sameExpr } from './same-expr';
import { type BoundQuery, type Gathered, innerScope, type NamedValue, type OrderedQuery, type Scope } from './scope';
import { bindSelectList, findByOrdinal, findSelected, type SelectedValue } from './select-list';
import { splitSets, withSets } from './set-functions';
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
    sets: [],
    namedWindows: select.windows,
    spans: new Map(),
    mentions: new Map(),
  };
  const rows: Scope = { ...innerScope(outer, from, 'WHERE'), gathered };
  let plan = select.where ? filter(from.plan, [bindCondition(rows, select.where)]) : from.plan;

  const listScope: Scope = { ...rows, clause: 'the select list', allows: 'windows' };
  const values = bindSelectList(listScope, select.items);
  const groups = select.groupsByAll
    ? allGroups(gathered, values)
    : bindGroups(select.groupBy, (node) => groupKey(rows, gathered, values, node), select.span);
  const isGrouped = (): boolean =>
    select.groupBy.length > 0 ||
    groups.keys.length > 0 ||
    select.having !== undefined ||
    gathered.aggregates.length > 0;
  const bindLate = (scope: Scope, node: Expression): Expr =>
    bindWithAliases(scope, node, values, isGrouped() ? groups.keys : undefined);

  const havingScope: Scope = { ...rows, clause: 'HAVING', allows: 'aggregates' };
  const having = select.having && condition(outer.binding, bindLate(havingScope, select.having), select.having.span);
  const qualify =
    select.qualify &&
    condition(outer.binding, bindLate({ ...listScope, clause: 'QUALIFY' }, select.qualify), select.qualify.span);
  const keysIn = (clause: string, items: readonly OrderItem[]): SortKey[] =>
    bindOrder(values, items, (node) => bindLate({ ...listScope, clause }, node));
  const distinctOn = keysIn('DISTINCT ON', select.distinctOn?.map((value) => ({ value, descending: false })) ?? []);
  const ordering = withSortValues(values, [...keysIn('ORDER BY', orderBy), ...distinctOn]);
  const loose = select.distinct ? orderBy[ordering.positions.indexOf(values.length)] : undefined;
  if (loose)
    throw new TriviumError('INVALID_STATEMENT', 'With DISTINCT, ORDER BY can use only values of the select list.', {
      span: loose.value.span,
    });

  let lift = (expr: Expr): Expr => expr;
  const sets = splitSets(gathered, groups.keys);
  plan = withSets(outer.binding, plan, sets.early);
  if (isGrouped()) ({ plan, lift } = aggregate(rows, gathered, plan, groups));
  if (having) plan = filter(plan, [lift(having)]);
  if (gathered.windows.length > 0)
    plan = mapPlan({ kind: 'window', input: plan, calls: gathered.windows }, (input) => input, lift);
  if (qualify) plan = filter(plan, [lift(qualify)]);
  plan = withSets(
    outer.binding,
    plan,
    sets.late.map((set) => ({ ...set, array: lift(set.array) })),
  );
  const projected = projectTo(
    outer.binding,
    plan,
    ordering.values.map((value) => ({ ...value, expr: lift(value.expr) })),
  );
  if (distinctOn.length > 0) return firstOfEach(outer.binding, projected, ordering, orderBy.length);
  return sorted(select.distinct ? distinct(projected.plan) : projected.plan, projected.columns, ordering);
}

/** DISTINCT ON. Its values are the keys of the ordering from `orderLength` on. */
function firstOfEach(
  binding: Binding,
  { plan, columns }: BoundQuery,
  ordering: Ordering,
  orderLength: number,
): OrderedQuery {
  const all = keysOver(columns, ordering);
  const keys = all.slice(0, orderLength);
  const window = { operator: 'row_number', partitionBy: all.slice(orderLength).map(({ expr }) => expr), orderBy: keys };
  const first = leading(binding, plan, window, literal(1n, types.bigint));
  const shown = columns.slice(0, ordering.width);
  return keys.length === 0
    ? { ...projectTo(binding, first, shown), keys }
    : { plan: sort(first, keys), columns: shown, keys };
}

const isGathered = ({ aggregates, windows }: Gathered, expr: Expr): boolean => {
  const used = columnsUsedBy(expr);
  return [...aggregates, ...windows].some(({ column }) => used.has(column.id));
};

/** GROUP BY ALL takes the values of the select list that read a column and hold no aggregate. */
function allGroups(gathered: Gathered, values: readonly SelectedValue[]): Groups {
  const keys = values
    .map(({ expr }) => expr)
    .filter((expr) => columnsUsedBy(expr).size > 0 && !isGathered(gathered, expr))
    .filter((expr, index, all) => all.findIndex((other) => sameExpr(other, expr)) === index);
  return { keys, sets: [[...keys.keys()]] };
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
  if (!isGathered(gathered, selected.expr)) return selected.expr;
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

const keysOver = (columns: readonly NamedValue[], { keys, positions }: Ordering): SortKey[] =>
  keys.map((key, index) => ({ ...key, expr: required(columns[required(positions[index])]).expr }));

function sorted(input: Plan, columns: readonly NamedValue[], ordering: Ordering): OrderedQuery {
  const keys = keysOver(columns, ordering);
  return { plan: sort(input, keys), columns: columns.slice(0, ordering.width), keys };
}
