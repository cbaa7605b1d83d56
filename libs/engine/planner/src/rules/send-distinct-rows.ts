import { distinct, outputColumns, type Plan } from '@trivium/algebra';
import { mapSubqueries, subqueriesIn, usedBy } from '../analysis/expressions';
import { treatsEqualsAlike } from '../analysis/groups';
import { exactly, homeOf, idsOf, isClosed, mapExpressions } from '../analysis/plans';
import { isUnique } from '../analysis/unique-keys';
import { defineRule } from '../rewrite/rule';

/**
 * Where only the presence of a row matters, its source can drop the repeats.
 *
 *   Join semi a.k = b.k         Join semi a.k = b.k
 *     one.a               =>      one.a
 *     two.b                       Aggregate by b.k (two.b)
 */
export const sendDistinctRows = defineRule({
  name: 'send-distinct-rows',
  on: ['join', 'filter', 'setOperation'],
  apply(node, { options, support }) {
    if (!options.pushdown || support.runnerOf(node) !== undefined) return undefined;
    const mayShrink = (plan: Plan): boolean =>
      homeOf(plan) !== undefined && isClosed(plan) && !isUnique(plan, idsOf(plan), options.describe);
    const deduplicated = (plan: Plan): Plan => (mayShrink(plan) ? distinct(plan) : plan);
    if (node.kind === 'setOperation') {
      return !node.all && node.inputs.some(mayShrink) ? { ...node, inputs: node.inputs.map(deduplicated) } : undefined;
    }
    if (node.kind === 'filter') {
      const lists = new Set(
        node.conjuncts.flatMap(subqueriesIn).flatMap(({ mode, plan }) => (mode === 'some' ? [plan] : [])),
      );
      const changed = mapExpressions(node, (expr) =>
        mapSubqueries(expr, (plan) => (lists.has(plan) ? deduplicated(plan) : plan)),
      );
      return changed === node ? undefined : changed;
    }
    const { type, right, conjuncts } = node;
    const read = outputColumns(right).filter(({ id }) => conjuncts.some((conjunct) => usedBy(conjunct).has(id)));
    const canGroup = (type === 'semi' || type === 'anti') && read.length > 0 && conjuncts.every(treatsEqualsAlike);
    return canGroup && mayShrink(right) ? { ...node, right: distinct(exactly(right, read)) } : undefined;
  },
});
