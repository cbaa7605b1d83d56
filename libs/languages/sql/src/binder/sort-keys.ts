import type { Expr, SortKey } from '@trivium/algebra';
import type { OrderItem } from '../syntax/expression';
import { bindExpression } from './nested';
import type { Scope } from './scope';

/** Nulls sort highest. */
export const sortKey = (expr: Expr, { descending, nulls }: OrderItem): SortKey => ({
  expr,
  descending,
  nullsFirst: nulls ? nulls === 'NULLS FIRST' : descending,
});

export const bindSortKeys = (scope: Scope, items: readonly OrderItem[]): SortKey[] =>
  items.map((item) => sortKey(bindExpression(scope, item.value), item));
