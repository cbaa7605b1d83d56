import type { ColumnId, Expr } from '@trivium/algebra';
import type { TypeKind } from '@trivium/values';
import { isComparison, isDeterministic, operandsOf, usedBy, withoutWidening } from './expressions';

/** Equal values of these can still be told apart: 1 and 1.0, 0 and -0, a month and 30 days. */
const looseKinds: ReadonlySet<TypeKind> = new Set(['any', 'real', 'double', 'interval', 'array', 'row', 'document']);

const isLoose = ({ type }: Expr): boolean =>
  looseKinds.has(type.kind) || (type.kind === 'decimal' && type.precision === undefined);

/** Whether the expression gives the same for any values that grouping would take as one. */
export function treatsEqualsAlike(expr: Expr): boolean {
  if (expr.kind === 'column') return !isLoose(expr);
  const onlyCompares =
    expr.kind === 'call' &&
    (isComparison(expr.operator) || ['in', 'in_array', 'is_null', 'is_not_null'].includes(expr.operator));
  return operandsOf(expr).every(
    (operand) => (onlyCompares && withoutWidening(operand).kind === 'column') || treatsEqualsAlike(operand),
  );
}

/** Whether the condition keeps or drops whole groups of rows that agree in the `keys`, out of all `columns`. */
export const isConstantPerGroup = (
  condition: Expr,
  keys: ReadonlySet<ColumnId>,
  columns: ReadonlySet<ColumnId>,
): boolean =>
  isDeterministic(condition) &&
  treatsEqualsAlike(condition) &&
  [...usedBy(condition)].every((id) => keys.has(id) || !columns.has(id));
