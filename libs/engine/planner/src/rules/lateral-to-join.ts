import { decorrelate } from '../analysis/correlation';
import { idsOf, isLateral } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/**
 * A lateral join whose right side only filters on the left is an ordinary one.
 *
 *   Join                           Join b.k = a.k
 *     a                      =>      a
 *     Filter b.k = a.k               b
 *       b
 */
export const lateralToJoin = defineRule({
  name: 'lateral-to-join',
  on: ['join'],
  apply(join) {
    const inner = isLateral(join) ? decorrelate(join.right, idsOf(join.left)) : undefined;
    return inner && { ...join, right: inner.plan, conjuncts: [...join.conjuncts, ...inner.conditions] };
  },
});
