import type { Expr, Plan } from '@trivium/algebra';
import { rejectsNulls } from '../analysis/expressions';
import { idsOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

function tighten(plan: Plan, conditions: readonly Expr[]): Plan {
  if (plan.kind !== 'join' || (plan.type !== 'left' && plan.type !== 'full')) return plan;
  const needs = (side: Plan): boolean => conditions.some((condition) => rejectsNulls(condition, idsOf(side)));
  const [needsLeft, needsRight] = [plan.type === 'left' || needs(plan.left), needs(plan.right)];
  if (needsLeft && needsRight) return { ...plan, type: 'inner' };
  if (needsRight) return { ...plan, type: 'left', left: plan.right, right: plan.left };
  return needsLeft && plan.type === 'full' ? { ...plan, type: 'left' } : plan;
}

/**
 * A condition that drops the NULL-extended rows leaves an inner join, which can be reordered and narrowed both ways.
 *
 *   Filter right.x = 1         Filter right.x = 1
 *     Join left          =>      Join inner
 */
export const outerToInnerJoin = defineRule({
  name: 'outer-to-inner-join',
  on: ['filter', 'join'],
  apply(node) {
    if (node.kind === 'filter') {
      const input = tighten(node.input, node.conjuncts);
      return input === node.input ? undefined : { ...node, input };
    }
    if (node.type === 'full') return undefined;
    const left = node.type === 'inner' || node.type === 'semi' ? tighten(node.left, node.conjuncts) : node.left;
    const right = tighten(node.right, node.conjuncts);
    return left === node.left && right === node.right ? undefined : { ...node, left, right };
  },
});
