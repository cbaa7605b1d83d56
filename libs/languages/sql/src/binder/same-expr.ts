import { type Expr, sameType, type SortKey } from '@trivium/algebra';
import { compareValues } from '@trivium/values';

/** Whether two expressions are written alike, as GROUP BY and ORDER BY need to know. */
export function sameExpr(left: Expr | undefined, right: Expr | undefined): boolean {
  if (left === right) return true;
  if (!left || !right) return false;
  switch (left.kind) {
    case 'column':
      return right.kind === 'column' && left.id === right.id;
    case 'parameter':
      return right.kind === 'parameter' && left.index === right.index;
    case 'literal':
      return (
        right.kind === 'literal' && sameType(left.type, right.type) && compareValues(left.value, right.value) === 0
      );
    case 'call':
      return (
        right.kind === 'call' &&
        left.operator === right.operator &&
        sameType(left.type, right.type) &&
        sameExprs(left.args, right.args)
      );
    case 'subquery':
      return false;
  }
}

export const sameExprs = (left: readonly Expr[], right: readonly Expr[]): boolean =>
  left.length === right.length && left.every((expr, index) => sameExpr(expr, right[index]));

export const sameOrder = (left: readonly SortKey[] = [], right: readonly SortKey[] = []): boolean =>
  left.length === right.length &&
  left.every(({ expr, descending, nullsFirst }, index) => {
    const other = right[index];
    return other?.descending === descending && other.nullsFirst === nullsFirst && sameExpr(expr, other.expr);
  });
