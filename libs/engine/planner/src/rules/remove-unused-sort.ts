import { mapPlan, type Plan } from '@trivium/algebra';
import { parts } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

function unsorted(plan: Plan): Plan {
  if (plan.kind === 'sort') return plan.input;
  if (plan.kind !== 'filter' && plan.kind !== 'project') return plan;
  const input = unsorted(plan.input);
  return input === plan.input ? plan : { ...plan, input };
}

/**
 * These nodes do not keep their input's order, so only a sort under a limit matters to them.
 *
 *   Aggregate            Aggregate
 *     Sort         =>      input
 *       input
 */
export const removeUnusedSort = defineRule({
  name: 'remove-unused-sort',
  on: ['aggregate', 'join', 'window', 'sort', 'setOperation'],
  apply: (node) =>
    parts(node).inputs.some((input) => unsorted(input) !== input) ? mapPlan(node, unsorted) : undefined,
});
