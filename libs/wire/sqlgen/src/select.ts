import type { ColumnId, Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Dialect, Names, Ordering, StoredColumn } from './dialect';
import { clause, list, NOTHING, raw, type Sql, sql } from './sql';

/** What a column id stands for in one SELECT. */
export interface Binding {
  readonly sql: Sql;
  /** 0 for a column of a FROM item, else the size of the expression. Infinity where it must not be written twice. */
  readonly weight: number;
  /** The size that it has once the engine has merged all the subqueries under it, as PostgreSQL does while it plans. */
  readonly hiddenWeight?: number;
  /** It reads none of this SELECT's rows. */
  readonly isConstant?: boolean;
  readonly stored?: StoredColumn;
  /** It looks like a column, but is worked out again wherever it is written. */
  readonly isCostly?: boolean;
}

export type Bindings = ReadonlyMap<ColumnId, Binding>;

export interface Context extends Names {
  readonly dialect: Dialect;
  /** The columns of enclosing queries. */
  readonly outer: Bindings;
  /** The name under which WITH gives the plan's rows, if it does. */
  readonly sharedAs?: (plan: Plan) => Sql | undefined;
}

/** In the order in which SQL evaluates them. */
export const stages = { from: 0, group: 1, window: 2, limit: 3 };

/** A SELECT that is being built. A plan node joins it where SQL's order of evaluation allows, and else wraps it. */
export interface Select {
  readonly stage: number;
  readonly columns: Bindings;
  readonly from?: Sql;
  readonly isJoin?: boolean;
  readonly where: readonly Sql[];
  readonly groupBy?: readonly Sql[];
  readonly having: readonly Sql[];
  readonly orderBy: readonly Ordering[];
  readonly paging?: Sql;
  /** FOR UPDATE, which no SELECT with groups or windows may have. */
  readonly locks?: readonly Sql[];
}

export const selectFrom = (from: Sql | undefined, columns: Bindings): Select => ({
  stage: stages.from,
  from,
  columns,
  where: [],
  having: [],
  orderBy: [],
});

export const columnName = (id: ColumnId): Sql => raw(id < 0 ? `n${-id}` : `c${id}`);

export const columnsOf = (alias: Sql, ids: Iterable<ColumnId>): Bindings =>
  new Map(Array.from(ids, (id) => [id, { sql: sql`${alias}.${columnName(id)}`, weight: 0 }]));

export const bindingOf = (select: Select, id: ColumnId): Binding => required(select.columns.get(id), `column ${id}`);

export const orderingSql = (key: Ordering, dialect: Dialect): Sql =>
  dialect.sortKey?.(key) ??
  sql`${key.sql}${raw(key.descending ? ' desc' : '')} nulls ${raw(key.nullsFirst ? 'first' : 'last')}`;

/** The text of the SELECT, listing `items`. */
export function selectSql(select: Select, items: readonly Sql[], { dialect }: Context): Sql {
  const { from, where, groupBy, having, orderBy, paging = NOTHING, locks = [] } = select;
  // With no key and no aggregate left in the list, nothing else says that there is exactly one row.
  const needsEmptyGroup = groupBy?.length === 0 && [...select.columns.values()].every((column) => column.isConstant);
  const clauses = [
    clause('from', from ? [from] : []),
    clause('where', where, ' and '),
    needsEmptyGroup ? (dialect.oneGroup ?? raw(' group by ()')) : clause('group by', groupBy ?? []),
    clause('having', having, ' and '),
    clause(
      'order by',
      orderBy.map((key) => orderingSql(key, dialect)),
    ),
    paging,
    ...locks,
  ];
  return sql`select ${items.length > 0 ? list(items) : dialect.noColumns}${list(clauses, '')}`;
}

export const named = (value: Sql, id: ColumnId): Sql => sql`${value} as ${columnName(id)}`;

/** For consumers that do not keep an order. */
export const unordered = (select: Select): Select => (select.paging ? select : { ...select, orderBy: [] });

/**
 * In a chain of subqueries that each read a column three times, merging them triples the expression at every step, and
 * twenty steps take all of a server's memory. So does pushing a filter down the chain. Neither is done to a
 * subquery that has an OFFSET.
 */
const FENCE = raw(' offset 0');
const MAX_HIDDEN_WEIGHT = 300;

/** For a SELECT that is about to become a subquery. */
export function fencedIfHeavy(select: Select, { dialect }: Context): Select {
  if ([...select.columns.values()].every(({ hiddenWeight = 0 }) => hiddenWeight <= MAX_HIDDEN_WEIGHT)) return select;
  const columns = Array.from(select.columns, ([id, column]): [ColumnId, Binding] => [
    id,
    { ...column, hiddenWeight: 0 },
  ]);
  return { ...select, columns: new Map(columns), paging: select.paging ?? dialect.fence ?? FENCE };
}

/** Makes the SELECT a FROM item that works each of its columns out once. */
export const fenced = (select: Select, context: Context): Select =>
  wrap({ ...select, paging: select.paging ?? FENCE }, context);

/** Makes the SELECT a FROM item of a new one, which keeps its order. */
export function wrap(select: Select, context: Context, prefix = NOTHING): Select {
  const alias = context.alias();
  const keyName = (index: number): Sql => raw(`k${index}`);
  const items = [
    ...Array.from(select.columns, ([id, column]) => named(column.sql, id)),
    ...select.orderBy.map((key, index) => sql`${key.sql} as ${keyName(index)}`),
  ];
  const inner = fencedIfHeavy(unordered(select), context);
  const from = sql`${prefix}(${selectSql(inner, items, context)}) as ${alias}`;
  const columns = Array.from(inner.columns, ([id, { hiddenWeight }]): [ColumnId, Binding] => [
    id,
    { sql: sql`${alias}.${columnName(id)}`, weight: 0, hiddenWeight },
  ]);
  return {
    ...selectFrom(from, new Map(columns)),
    orderBy: select.orderBy.map((key, index) => ({ ...key, sql: sql`${alias}.${keyName(index)}` })),
  };
}
