import type { Plan } from '@trivium/algebra';
import { reads } from '../analysis/plans';
import { type TopN, topNOf } from '../analysis/top-n';
import { defineRule } from '../rewrite/rule';

function cutLeft(plan: Plan, topN: TopN): Plan | undefined {
  // An inner join may drop the very rows that the limit kept.
  if (plan.kind !== 'join' || plan.type !== 'left' || topN.keys.some(({ expr }) => reads(expr, plan.right)))
    return undefined;
  return { ...plan, left: cutLeft(plan.left, topN) ?? topN.cut(plan.left, topN.keys) };
}

/**
 * Every left row of a left join gives at least one row, so the first n of them are enough.
 *
 *   Limit 5                      Limit 5
 *     Sort a.x                     Sort a.x
 *       Join left          =>        Join left
 *         a                            Limit 5 (Sort a.x (a))
 *         b                            b
 */
export const pushLimitBelowJoin = defineRule({
  name: 'push-limit-below-join',
  on: ['limit'],
  apply(limit, { support }) {
    const topN = topNOf(limit);
    const joined = topN && cutLeft(topN.input, topN);
    return joined && support.runnerOf(limit) === undefined ? topN.over(joined) : undefined;
  },
});
