import { call, cast, type Expr, literal } from '@trivium/algebra';
import { allOf, convertTo } from '@trivium/documents';
import { isFloat, isInteger, isNumeric, typeOfValue, types, untyped } from '@trivium/values';
import type { Lowerings } from '../site';
import { intTest, type Scalar, scalar } from '../term';
import { dateArithmetic } from './dates';
import { constantOf, integer, listed, scalarsOf } from './operands';

export const isNumberTerm = ({ expr }: Scalar): boolean => isNumeric(expr.type);

/** MongoDB computes in 64 bits. */
export const widened = (expr: Expr): Expr =>
  isFloat(expr.type) ? cast(expr, types.double) : isInteger(expr.type) ? cast(expr, types.bigint) : expr;

/** Beside a decimal, MongoDB takes 15 digits of a double. SQL can follow it only for a constant. */
function besideDecimal(expr: Expr): Expr | undefined {
  if (!isFloat(expr.type)) return expr;
  if (expr.kind !== 'literal' || !Number.isFinite(expr.value)) return undefined;
  const value = convertTo('decimal', untyped(expr.value, expr.type));
  return literal(value, typeOfValue(value));
}

const arithmetic =
  (symbol: string, fits = isNumberTerm): Lowerings[string] =>
  (operand, site) => {
    const operands = scalarsOf(listed(operand), site, fits);
    if (!operands?.length) return undefined;
    const hasDecimal = operands.some(({ expr }) => expr.type.kind === 'decimal');
    const exprs = operands.map(({ expr }) => (hasDecimal ? besideDecimal(expr) : widened(expr)));
    if (!exprs.every((expr) => expr !== undefined)) return undefined;
    const result = exprs.reduce((left, right) => call(symbol, [widened(left), right]));
    return scalar(result, allOf(operands.map(intTest)));
  };

const unary =
  (apply: (expr: Expr) => Expr, isInt = intTest): Lowerings[string] =>
  (operand, site) => {
    const [value] = scalarsOf(listed(operand), site, isNumberTerm) ?? [];
    return value && scalar(apply(widened(value.expr)), isInt(value));
  };

/** Only to a whole number, as MongoDB rounds a double to places by all of its binary digits. */
const rounding =
  (ofFloat: (expr: Expr) => Expr): Lowerings[string] =>
  (operand, site) => {
    const [given, places = 0] = listed(operand);
    const [value] = scalarsOf([given], site, isNumberTerm) ?? [];
    if (!value || constantOf(places, site) !== 0 || value.expr.type.kind === 'decimal') return undefined;
    return scalar(isFloat(value.expr.type) ? ofFloat(widened(value.expr)) : value.expr, intTest(value));
  };

export const numberLowerings: Lowerings = {
  $add: (operand, site) => arithmetic('+')(operand, site) ?? dateArithmetic(1, operand, site),
  $subtract: (operand, site) => arithmetic('-')(operand, site) ?? dateArithmetic(-1, operand, site),
  $round: rounding((expr) => call('round_even', [expr])),
  $trunc: rounding((expr) =>
    call('case', [call('<', [expr, integer(0)]), call('ceil', [expr]), call('floor', [expr])]),
  ),
  $toInt: unary(
    (expr) => cast(expr, types.integer),
    () => true,
  ),
  $toLong: unary(
    (expr) => cast(expr, types.bigint),
    () => false,
  ),
  $multiply: arithmetic('*'),
  $mod: arithmetic('%', ({ expr }) => isInteger(expr.type)),
  $abs: unary((expr) => call('abs', [expr])),
  $floor: unary((expr) => call('floor', [expr])),
  $ceil: unary((expr) => call('ceil', [expr])),
  $toDouble: unary(
    (expr) => cast(expr, types.double),
    () => false,
  ),

  /** A quotient of decimals has 34 digits, which SQL's has not. */
  $divide(operand, site) {
    const operands = scalarsOf(listed(operand), site, ({ expr }) => isInteger(expr.type) || isFloat(expr.type));
    return (
      operands &&
      scalar(
        call(
          '/',
          operands.map(({ expr }) => cast(expr, types.double)),
        ),
      )
    );
  },
};
