import { asCondition, call, cast, commonType, type Expr, makeComparable, mapOperands, unify } from '@trivium/algebra';
import { hasCode, type Span, TriviumError } from '@trivium/errors';
import { type DataType, formatType, isNumeric, types, withNullable, withPrecision } from '@trivium/values';
import type { Binding } from './binding';
import { castIn, clockWord } from './casts';
import { callIn } from './meanings';
import { comparedWithReadings, withQuotedNumbers } from './untyped';

/** Types of one family convert without changing what a value means. */
function familyOf(type: DataType): string {
  if (type.kind === 'array') return familyOf(type.element);
  return isNumeric(type) ? 'number' : type.kind === 'date' ? 'timestamp' : type.kind;
}

/** Operators whose operands stand on an equal footing, so that one's type decides how another is read. */
const balancing = new Set(
  '= <> < <= > >= in in_array is_distinct_from nullif coalesce greatest least array'.split(' '),
);

/** `v = '5'` must not read '5' as a number only because the sample showed numbers in `v`. */
export function widenSamplesIfUnlike(binding: Binding, exprs: readonly Expr[]): void {
  if (!binding.dependsOnSample(exprs)) return;
  const values = exprs.flatMap((expr) => (expr.kind === 'call' && expr.operator === 'row' ? [] : [expr]));
  const families = new Set(values.map(({ type }) => familyOf(type)));
  for (const neutral of ['null', 'any', 'interval']) families.delete(neutral);
  if (families.size > 1 || values.length < exprs.length) binding.widenSamples(exprs);
}

const isTextParameter = (expr: Expr): boolean => expr.kind === 'parameter' && expr.type.kind === 'text';

/**
 * Applies a type rule. Before a mismatch is an error, sampled types are widened to ANY, and a string that was sent for a
 * parameter is read as the type that its place calls for, as a quoted literal would be.
 */
export function checked<T>(
  binding: Binding,
  args: readonly Expr[],
  rule: (args: readonly Expr[]) => T,
  mend: (result: T, each: (expr: Expr) => Expr) => T,
): T {
  try {
    return rule(args);
  } catch (error) {
    if (!hasCode(error, 'TYPE_MISMATCH')) throw error;
    binding.widenSamples(args);
    const loose = new Set(args.filter(isTextParameter).map((arg) => arg.kind === 'parameter' && arg.index));
    if (loose.size === 0) throw error;
    const restore = (expr: Expr): Expr =>
      expr.kind === 'parameter' && loose.has(expr.index)
        ? cast({ ...expr, type: types.text }, expr.type)
        : mapOperands(expr, restore);
    return mend(rule(args.map((arg) => (isTextParameter(arg) ? { ...arg, type: types.null } : arg))), restore);
  }
}

const checkedExpr = (binding: Binding, args: readonly Expr[], rule: (args: readonly Expr[]) => Expr): Expr =>
  checked(binding, args, rule, (result, each) => each(result));

const equalities = new Set(['=', '<>', 'in', 'is_distinct_from']);

function inLowerCase(expr: Expr): Expr {
  if (expr.kind === 'literal' && typeof expr.value === 'string') return { ...expr, value: expr.value.toLowerCase() };
  return expr.kind === 'parameter' && ['null', 'text'].includes(expr.type.kind) ? call('lower', [expr]) : expr;
}

/** Reads the quoted literals whose value depends on the clock or the dialect, as the type of the other operand. */
function withLiteralsRead(binding: Binding, args: readonly Expr[]): readonly Expr[] {
  const other = args.find(({ type }) => ['date', 'time', 'timestamp', 'binary'].includes(type.kind))?.type;
  if (!other) return args;
  const type = other.kind === 'binary' ? types.binary : withPrecision(other);
  const isRead = (arg: Expr): boolean =>
    arg.kind === 'literal' &&
    arg.type.kind === 'text' &&
    (binding.isPostgres || clockWord(binding, arg, type) !== undefined);
  return args.map((arg) => (isRead(arg) ? castIn(binding, arg, type) : arg));
}

export function apply(binding: Binding, operator: string, given: readonly Expr[], span: Span): Expr {
  const isBalancing = balancing.has(operator);
  const read = isBalancing ? withQuotedNumbers(binding, operator, given) : given;
  const args = equalities.has(operator) && read.some((arg) => binding.isLowerCase(arg)) ? read.map(inLowerCase) : read;
  if (isBalancing) widenSamplesIfUnlike(binding, args);
  const withReadings = isBalancing ? comparedWithReadings(binding, operator, args) : undefined;
  if (withReadings) return withReadings;
  return checkedExpr(binding, isBalancing ? withLiteralsRead(binding, args) : args, (operands) =>
    callIn(binding, operator, operands, span),
  );
}

export const condition = (binding: Binding, expr: Expr, span: Span): Expr =>
  checkedExpr(binding, [expr], ([operand = expr]) => asCondition(operand, span));

export const converted = (binding: Binding, expr: Expr, to: DataType, span: Span): Expr =>
  checkedExpr(binding, [expr], ([operand = expr]) => castIn(binding, operand, to, span));

function balanced(binding: Binding, exprs: readonly Expr[], rule: typeof unify, what: string, span: Span): Expr[] {
  widenSamplesIfUnlike(binding, exprs);
  const orRefuse = (args: readonly Expr[]): Expr[] => {
    const result = rule(args);
    if (result) return result;
    const names = [...new Set(args.map(({ type }) => formatType(type)))].slice(0, 8);
    throw new TriviumError('TYPE_MISMATCH', `${what} cannot match the types ${names.join(' and ')}.`, { span });
  };
  return checked(binding, exprs, orRefuse, (result, each) => result.map(each));
}

/** Gives all the same type. */
export const unified = (binding: Binding, exprs: readonly Expr[], what: string, span: Span): Expr[] =>
  balanced(binding, exprs, unify, what, span);

export const comparable = (binding: Binding, exprs: readonly Expr[], what: string, span: Span): Expr[] =>
  balanced(binding, exprs, makeComparable, what, span);

/** The expression above an outer join, where any of its columns may be NULL. */
export const nullExtended = (expr: Expr): Expr =>
  expr.kind === 'literal' ? expr : { ...mapOperands(expr, nullExtended), type: withNullable(expr.type, true) };

export const typeOfAll = (values: readonly Expr[]): DataType => commonType(values.map(({ type }) => type)) ?? types.any;
