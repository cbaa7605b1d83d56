import type { Join, Plan } from '@trivium/algebra';
import { isPure } from '../analysis/expressions';
import { homeOf, isLateral, reads, sourcesOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';
import { nodeRefusal } from '../search/support';

/** Moves `upper` down `plan`, its left side, as far as a part that lies wholly on `source`. */
function sink(upper: Join, plan: Plan, source: string, context: PlanningContext): Plan | undefined {
  if (homeOf(plan) === source) {
    const joined = { ...upper, left: plan };
    return nodeRefusal(context.support.capabilitiesOf(source), joined) ? undefined : joined;
  }
  if (plan.kind !== 'join' || plan.type === 'full' || isLateral(plan)) return undefined;
  const into = (side: Plan, other: Plan): Plan | undefined =>
    sourcesOf(side).has(source) && !upper.conjuncts.some((conjunct) => reads(conjunct, other))
      ? sink(upper, side, source, context)
      : undefined;
  const left = into(plan.left, plan.right);
  if (left) return { ...plan, left };
  const right = plan.type === 'inner' ? into(plan.right, plan.left) : undefined;
  return right && { ...plan, right };
}

/**
 * The join order moves only inner joins among each other. Where a left, semi or anti join takes part, this brings
 * tables of one source together.
 *
 *   Join semi a.k = c.k            Join
 *     Join                           Join semi a.k = c.k
 *       one.a                =>        one.a
 *       two.b                          one.c
 *     one.c                          two.b
 */
export const gatherOneSidedJoin = defineRule({
  name: 'gather-one-sided-join',
  on: ['join'],
  apply(join, context) {
    const { type, left, right, conjuncts } = join;
    const source = homeOf(right);
    if (source === undefined || left.kind !== 'join' || homeOf(left) !== undefined) return undefined;
    if (type === 'full' || (type === 'inner' && left.type === 'inner') || isLateral(join)) return undefined;
    const isLinked = conjuncts.some((conjunct) => reads(conjunct, left));
    return isLinked && conjuncts.every(isPure) ? sink(join, left, source, context) : undefined;
  },
});
