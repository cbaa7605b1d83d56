import {
  type Call,
  type ColumnId,
  type ColumnRef,
  columnsUsedBy,
  type Comparison,
  type Expr,
  FALSE,
  isVolatileCall,
  isWidening,
  mapOperands,
  mapPlan,
  operatorTable,
  outerColumns,
  type Plan,
  serialize,
  type Subquery,
  TRUE,
  walkExpr,
} from '@trivium/algebra';
import { types, withNullable } from '@trivium/values';
import { memoized, overlaps } from './collections';

export const usedBy = memoized((expr: Expr): ReadonlySet<ColumnId> => columnsUsedBy(expr));

/** The arguments, if the expression is a call of the operator. */
export const argsOf = (expr: Expr, operator: string): readonly Expr[] | undefined =>
  expr.kind === 'call' && expr.operator === operator ? expr.args : undefined;

export function operandsOf(expr: Expr): readonly Expr[] {
  if (expr.kind === 'call') return expr.args;
  return expr.kind === 'subquery' && expr.mode === 'some' ? expr.operands : [];
}

/** As `mapOperands`, but the same object if nothing changed. */
export function withOperands(expr: Expr, onOperand: (operand: Expr) => Expr): Expr {
  const before = operandsOf(expr);
  if (before.length === 0) return expr;
  const mapped = mapOperands(expr, onOperand);
  return operandsOf(mapped).every((operand, index) => operand === before[index]) ? expr : mapped;
}

const NONE: readonly Subquery[] = [];
const subqueriesBelow = memoized((expr: Expr) => operandsOf(expr).flatMap(subqueriesIn));

/** Not those nested in other subqueries' plans. */
export function subqueriesIn(expr: Expr): readonly Subquery[] {
  if (expr.kind === 'subquery') return [expr, ...subqueriesBelow(expr)];
  return expr.kind === 'call' ? subqueriesBelow(expr) : NONE;
}

export const hasSubquery = (expr: Expr): boolean => subqueriesIn(expr).length > 0;

export function mapSubqueries(expr: Expr, onPlan: (plan: Plan) => Plan): Expr {
  if (!hasSubquery(expr)) return expr;
  const mapped = withOperands(expr, (operand) => mapSubqueries(operand, onPlan));
  if (mapped.kind !== 'subquery') return mapped;
  const plan = onPlan(mapped.plan);
  return plan === mapped.plan ? mapped : { ...mapped, plan };
}

/** Replaces the outermost parts for which `replacement` gives something. It does not enter subqueries' plans. */
export const replaceParts = (expr: Expr, replacement: (part: Expr) => Expr | undefined): Expr =>
  replacement(expr) ?? withOperands(expr, (operand) => replaceParts(operand, replacement));

export type Substitution = ReadonlyMap<ColumnId, Expr>;

export function substitute(expr: Expr, columns: Substitution): Expr {
  if (expr.kind === 'column') return columns.get(expr.id) ?? expr;
  if (![...usedBy(expr)].some((id) => columns.has(id))) return expr;
  const inPlan = (plan: Plan): Plan => (outerColumns(plan).size === 0 ? plan : mapPlan(plan, inPlan, inExpr));
  const inExpr = (operand: Expr): Expr => substitute(operand, columns);
  return mapOperands(expr, inExpr, inPlan);
}

export const isDeterministic = memoized((expr: Expr): boolean => {
  let result = true;
  walkExpr(expr, { expr: (part) => (result &&= !isVolatileCall(part)) });
  return result;
});

/** It can be copied, moved or evaluated twice without changing the answer or running a query. */
export const isPure = (expr: Expr): boolean => !hasSubquery(expr) && isDeterministic(expr);

/** The same for every row of one run. */
export const isConstant = (expr: Expr): boolean => usedBy(expr).size === 0 && isPure(expr);

let uniqueKeys = 0;

/** Equal for expressions that always have the same value. */
export const fingerprint = memoized((expr: Expr): string => {
  if (expr.kind === 'column') return `#${expr.id}`;
  if (expr.kind === 'parameter') return `$${expr.index}`;
  if (expr.kind === 'literal') return `${expr.type.kind} ${serialize(expr.value)}`;
  if (expr.kind === 'subquery' || isVolatileCall(expr)) return `!${uniqueKeys++}`;
  const target = expr.operator === 'cast' ? serialize(withNullable(expr.type, true)) : '';
  return `${expr.operator}${target}(${expr.args.map(fingerprint).join()})`;
});

/** For operands that are already comparable, or BOOLEAN, as those taken from a checked plan are. */
export const predicate = (operator: string, args: readonly Expr[]): Call => ({
  kind: 'call',
  operator,
  args,
  type: withNullable(
    types.boolean,
    operatorTable.get(operator)?.onNull !== 'never' && args.some(({ type }) => type.nullable),
  ),
});

const connective = (operator: string, empty: Expr, [first = empty, ...others]: readonly Expr[]): Expr =>
  others.length === 0 ? first : predicate(operator, [first, ...others]);

export const and = (args: readonly Expr[]): Expr => connective('and', TRUE, args);
export const or = (args: readonly Expr[]): Expr => connective('or', FALSE, args);
export const equals = (left: Expr, right: Expr): Expr => predicate('=', [left, right]);
export const notDistinct = (left: Expr, right: Expr): Expr =>
  predicate('not', [predicate('is_distinct_from', [left, right])]);

export const isLiteral = (expr: Expr, value: boolean | null): boolean =>
  expr.kind === 'literal' && expr.value === value;

export const sidesOfEquality = (expr: Expr): readonly Expr[] | undefined => argsOf(expr, '=');

export function equalColumns(expr: Expr): readonly ColumnRef[] | undefined {
  const sides = sidesOfEquality(expr);
  return sides?.every((side) => side.kind === 'column') ? sides : undefined;
}

/** The operand of casts that keep every value as it is. */
export function withoutWidening(expr: Expr): Expr {
  const [operand] = argsOf(expr, 'cast') ?? [];
  return operand && isWidening(operand.type, expr.type) ? withoutWidening(operand) : expr;
}

export const comparisons: Readonly<
  Record<Comparison, { readonly mirrored: Comparison; readonly negated: Comparison }>
> = {
  '=': { mirrored: '=', negated: '<>' },
  '<>': { mirrored: '<>', negated: '=' },
  '<': { mirrored: '>', negated: '>=' },
  '<=': { mirrored: '>=', negated: '>' },
  '>': { mirrored: '<', negated: '<=' },
  '>=': { mirrored: '<=', negated: '<' },
};

export const isComparison = (operator: string): operator is Comparison => Object.hasOwn(comparisons, operator);

/** Whether the expression is NULL whenever all of the columns are. */
export function isNullWith(expr: Expr, columns: ReadonlySet<ColumnId>): boolean {
  if (expr.kind === 'column') return columns.has(expr.id);
  if (expr.kind !== 'call' || !overlaps(usedBy(expr), columns)) return false;
  const onNull = operatorTable.get(expr.operator)?.onNull;
  const decisive =
    onNull === 'propagate' || onNull === 'strict' ? expr.args : expr.operator === 'in' ? expr.args.slice(0, 1) : [];
  return decisive.some((arg) => isNullWith(arg, columns));
}

/** Whether the condition drops every row in which all of the columns are NULL. */
export function rejectsNulls(condition: Expr, columns: ReadonlySet<ColumnId>): boolean {
  if (condition.kind !== 'call') return isNullWith(condition, columns);
  const { operator, args } = condition;
  if (operator === 'and') return args.some((arg) => rejectsNulls(arg, columns));
  if (operator === 'or') return args.every((arg) => rejectsNulls(arg, columns));
  const needsValue = ['is_not_null', 'is_true', 'is_false', 'in_array'].includes(operator);
  return needsValue ? args.some((arg) => isNullWith(arg, columns)) : isNullWith(condition, columns);
}
