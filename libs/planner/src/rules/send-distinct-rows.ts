import { distinct, outputColumns, type Plan } from '@trivium/algebra';
import { mapSubqueries, subqueriesIn, usedBy } from '../analysis/expressions';
import { treatsEqualsAlike } from '../analysis/groups';
import { exactly, homeOf, isClosed, mapExpressions } from '../analysis/plans';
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
    const isFragment = (plan: Plan): boolean => homeOf(plan) !== undefined && isClosed(plan);
    const deduplicated = (plan: Plan): Plan => (isFragment(plan) ? distinct(plan) : plan);
    if (node.kind === 'setOperation') {
      return !node.all && node.inputs.some(isFragment) ? { ...node, inputs: node.inputs.map(deduplicated) } : undefined;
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
    return canGroup && isFragment(right) ? { ...node, right: distinct(exactly(right, read)) } : undefined;
  },
});
