import type { Expr, Join, Plan } from '@trivium/algebra';
import { sidesOfEquality } from './expressions';
import { reads, readsOnly } from './plans';

/** Only the rows of `to` whose `target` equals the `key` of some row of `from` matter to a join. */
export interface JoinKey {
  readonly from: Plan;
  readonly key: Expr;
  readonly to: Plan;
  readonly target: Expr;
}

/** The operands of an equality between the two sides, the left one first. */
export function acrossSides(conjunct: Expr, { left, right }: Pick<Join, 'left' | 'right'>): [Expr, Expr] | undefined {
  const [first, second] = sidesOfEquality(conjunct) ?? [];
  if (!first || !second) return undefined;
  const isOf = (expr: Expr, side: Plan): boolean => reads(expr, side) && readsOnly(expr, side);
  if (isOf(first, left) && isOf(second, right)) return [first, second];
  return isOf(second, left) && isOf(first, right) ? [second, first] : undefined;
}

/** A side whose unmatched rows reach the result cannot be narrowed. */
export function joinKeysOf(join: Join): JoinKey[] {
  const { type, left, right } = join;
  return (type === 'full' ? [] : join.conjuncts).flatMap((conjunct) => {
    const pair = acrossSides(conjunct, join);
    if (!pair) return [];
    const rightward = { from: left, key: pair[0], to: right, target: pair[1] };
    const leftward = { from: right, key: pair[1], to: left, target: pair[0] };
    return type === 'inner' || type === 'semi' ? [rightward, leftward] : [rightward];
  });
}
