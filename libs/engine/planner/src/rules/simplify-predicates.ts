import { type Call, type Expr, FALSE, TRUE } from '@trivium/algebra';
import { uniqueBy } from '../analysis/collections';
import {
  and,
  argsOf,
  comparisons,
  isComparison,
  isConstant,
  isLiteral,
  fingerprint,
  or,
  predicate,
} from '../analysis/expressions';
import type { CallRule } from '../rewrite/rule';

function simplifyConnective({ operator, args }: Call): Expr | undefined {
  const decisive = operator === 'or';
  const flat = args.flatMap((arg) => argsOf(arg, operator) ?? [arg]);
  if (flat.some((arg) => isLiteral(arg, decisive))) return decisive ? TRUE : FALSE;
  const kept = uniqueBy(
    flat.filter((arg) => !isLiteral(arg, !decisive)),
    fingerprint,
  );
  const isSame = kept.length === args.length && kept.every((arg, index) => arg === args[index]);
  return isSame ? undefined : (decisive ? or : and)(kept);
}

/** Each holds for UNKNOWN too. */
function negate(operand: Expr | undefined): Expr | undefined {
  if (operand?.kind !== 'call') return undefined;
  const { operator, args } = operand;
  if (isComparison(operator)) return predicate(comparisons[operator].negated, args);
  if (operator === 'and' || operator === 'or')
    return (operator === 'or' ? and : or)(args.map((arg) => predicate('not', [arg])));
  if (operator === 'is_null' || operator === 'is_not_null')
    return predicate(operator === 'is_null' ? 'is_not_null' : 'is_null', args);
  return operator === 'not' ? args[0] : undefined;
}

/**
 * Brings predicates to the few forms that other rules and simple sources know.
 *
 *   NOT (5 >= a OR b IS NULL) AND TRUE   =>   a > 5 AND b IS NOT NULL
 */
export const simplifyPredicates: CallRule = {
  name: 'simplify-predicates',
  apply(call) {
    const { operator, args } = call;
    const [left, right] = args;
    if (operator === 'and' || operator === 'or') return simplifyConnective(call);
    if (operator === 'not') return negate(left);
    const isBackwards = isComparison(operator) && left && right && isConstant(left) && !isConstant(right);
    return isBackwards ? predicate(comparisons[operator].mirrored, [right, left]) : undefined;
  },
};
