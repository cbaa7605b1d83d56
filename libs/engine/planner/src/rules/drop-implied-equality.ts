import type { Expr } from '@trivium/algebra';
import { fixedValueOf } from '../analysis/facts';
import { acrossSides } from '../analysis/join-keys';
import { homeOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/**
 * Keys that two sources have each narrowed to the same value always match, so neither column has to travel. Within one
 * source the equality stays, as that may join on nothing else.
 *
 *   Join a.k = b.k, a.n = b.n         Join a.n = b.n
 *     Filter k = 7 (one.a)       =>     Filter k = 7 (one.a)
 *     Filter k = 7 (two.b)              Filter k = 7 (two.b)
 */
export const dropImpliedEquality = defineRule({
  name: 'drop-implied-equality',
  on: ['join'],
  apply(join) {
    const { type, left, right } = join;
    const homes = [homeOf(left), homeOf(right)];
    if (type === 'full' || homes.includes(undefined) || homes[0] === homes[1]) return undefined;
    const isImplied = (conjunct: Expr): boolean => {
      const keys = acrossSides(conjunct, join);
      const value = keys && fixedValueOf(keys[0], left);
      return keys !== undefined && value !== undefined && value === fixedValueOf(keys[1], right);
    };
    const conjuncts = join.conjuncts.filter((conjunct) => !isImplied(conjunct));
    return conjuncts.length < join.conjuncts.length ? { ...join, conjuncts } : undefined;
  },
});
