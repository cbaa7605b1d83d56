import { filter } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { isPure } from '../analysis/expressions';
import { belongsTo } from '../analysis/sides';
import { defineRule } from '../rewrite/rule';

/**
 *   Join a.k = b.k, b.x = 1         Join a.k = b.k
 *     a                       =>      a
 *     b                               Filter b.x = 1
 *                                       b
 */
export const pushJoinCondition = defineRule({
  name: 'push-join-condition',
  on: ['join'],
  apply(join) {
    const { type, left, right } = join;
    if (type === 'full' || right.kind === 'unnest') return undefined;
    // A left row that fails the ON of a left or anti join is still part of the result.
    const dropsLeft = type === 'inner' || type === 'semi';
    const [onLeft, notLeft] = partition(join.conjuncts, (conjunct) => dropsLeft && belongsTo(conjunct, left, right));
    const [onRight, across] = partition(notLeft, (conjunct) => belongsTo(conjunct, right, left));
    // Subqueries are turned into joins from filters only.
    const [conjuncts, above] = partition(across, (conjunct) => type !== 'inner' || isPure(conjunct));
    if (conjuncts.length === join.conjuncts.length) return undefined;
    return filter({ ...join, left: filter(left, onLeft), right: filter(right, onRight), conjuncts }, above);
  },
});
