import { isFloat, types } from '@trivium/values';
import { type Expr, literal } from '../expr';
import { call } from './call';
import { cast } from './coerce';
import { integerLiteral } from './operator';

/**
 * The standard deviation as floating-point arithmetic gives it: NaN if a value is not finite, where an engine may fail.
 * @param aggregate places one aggregate
 */
export function deviation(
  number: Expr,
  isSample: boolean,
  aggregate: (operator: string, operand: Expr, filter?: Expr) => Expr,
): Expr {
  const value = cast(number, types.double);
  const operator = isSample ? 'stddev_samp' : 'stddev_pop';
  if (!isFloat(number.type)) return aggregate(operator, value);
  const isFinite = call('<', [call('abs', [value]), literal(Infinity, types.double)]);
  const hasEnough = call('>', [aggregate('count', value), integerLiteral(Number(isSample))]);
  const isSpoilt = call('and', [hasEnough, call('not', [aggregate('bool_and', isFinite)])]);
  return call('case', [isSpoilt, literal(NaN, types.double), aggregate(operator, value, isFinite)]);
}
