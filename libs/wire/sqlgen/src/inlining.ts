import { type ColumnId, columnsUsedBy, type Expr, operatorTable } from '@trivium/algebra';
import { type Binding, type Context, type Select, wrap } from './select';
import type { Sql } from './sql';

/** Beyond this, an expression is named in a subquery, so that chains of projections do not grow exponentially. */
const MAX_INLINED_WEIGHT = 48;

export const hasSubquery = (expr: Expr): boolean =>
  expr.kind === 'subquery' || (expr.kind === 'call' && expr.args.some(hasSubquery));

/** The size of an expression; Infinity if it must be evaluated only once. */
export function weightOf(expr: Expr, select?: Select): number {
  if (expr.kind === 'column') return 1 + (select?.columns.get(expr.id)?.weight ?? 0);
  if (expr.kind !== 'call') return expr.kind === 'subquery' ? Infinity : 1;
  if (operatorTable.get(expr.operator)?.deterministic === false) return Infinity;
  return expr.args.reduce((sum, arg) => sum + weightOf(arg, select), 1);
}

function hiddenWeightOf(expr: Expr, select: Select): number {
  if (expr.kind === 'column') return select.columns.get(expr.id)?.hiddenWeight || 1;
  return expr.kind === 'call' ? expr.args.reduce((sum, arg) => sum + hiddenWeightOf(arg, select), 1) : 1;
}

/** Each as often as it is written. */
export const columnsIn = (exprs: readonly Expr[]): ColumnId[] =>
  exprs.flatMap((expr) => (expr.kind === 'column' ? [expr.id] : expr.kind === 'call' ? columnsIn(expr.args) : []));

export const usedBindings = (select: Select, expr: Expr): Binding[] =>
  [...columnsUsedBy(expr)].flatMap((id) => select.columns.get(id) ?? []);

export function bind(select: Select, expr: Expr, sql: Sql): Binding {
  const passed = expr.kind === 'column' ? select.columns.get(expr.id) : undefined;
  const isConstant = usedBindings(select, expr).every((binding) => binding.isConstant);
  return passed ?? { sql, weight: weightOf(expr, select), hiddenWeight: hiddenWeightOf(expr, select), isConstant };
}

/** A constant is not inlined either: as a key of GROUP BY or ORDER BY it would be read as a position. */
const isInlinable = ({ weight, isConstant }: Binding): boolean => weight <= MAX_INLINED_WEIGHT && !isConstant;

export const isPlain = ({ weight }: Binding): boolean => weight === 0;

/** The SELECT, wrapped if it is past `stage` or if the expressions cannot be written over its columns. */
export function readyFor(select: Select, stage: number, exprs: readonly Expr[], context: Context): Select {
  const fits = (expr: Expr): boolean => usedBindings(select, expr).every(hasSubquery(expr) ? isPlain : isInlinable);
  return select.stage <= stage && exprs.every(fits) ? select : wrap(select, context);
}
