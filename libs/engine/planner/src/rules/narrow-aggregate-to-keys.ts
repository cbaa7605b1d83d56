import { columnRef, type Expr, filter, join, type Plan, type Scan } from '@trivium/algebra';
import { equals, isPure, substitute } from '../analysis/expressions';
import { joinKeysOf } from '../analysis/join-keys';
import { suppliersOf } from '../analysis/origins';
import { homeOf, isClosed, isLateral } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';

/** The second scan must save much more than it costs. */
const MAX_SHARE = 0.1;

const isFilteredTable = (plan: Plan): boolean =>
  plan.kind === 'filter' && plan.input.kind === 'scan' && plan.conjuncts.every(isPure) && isClosed(plan);

/** The same rows under new column ids, with the expression that is `key` there. */
function copyOf(
  scan: Scan,
  conjuncts: readonly Expr[],
  key: Expr,
  { columns }: PlanningContext,
): { plan: Plan; key: Expr } {
  const copies = scan.columns.map((column) => ({
    ...column,
    ...columns.create(column.name, column.type),
    of: column.id,
  }));
  const renamed = new Map(copies.map((copy) => [copy.of, columnRef(copy)]));
  const copied = { ...scan, columns: copies.map(({ of, ...column }) => column) };
  return {
    plan: filter(
      copied,
      conjuncts.map((conjunct) => substitute(conjunct, renamed)),
    ),
    key: substitute(key, renamed),
  };
}

/**
 * Within one source, what a bind join does between two: only the groups that the join can use are computed.
 *
 *   Join p.id = s.part                    Join p.id = s.part
 *     Filter rare (p)                       Filter rare (p)
 *     Aggregate by s.part (s)       =>      Aggregate by s.part
 *                                             Join semi s.part = p.id
 *                                               s
 *                                               Filter rare (p)
 */
export const narrowAggregateToKeys = defineRule({
  name: 'narrow-aggregate-to-keys',
  on: ['join'],
  apply(node, context) {
    const { estimator, support } = context;
    for (const { from, key, to, target } of isLateral(node) ? [] : joinKeysOf(node)) {
      const source = homeOf(to);
      if (to.kind !== 'aggregate' || to.groupingSets || source === undefined) continue;
      if (target.kind !== 'column' || !to.keys.some(({ id }) => id === target.id)) continue;
      for (const { plan, expr } of suppliersOf(from, key, isFilteredTable)) {
        if (plan.kind !== 'filter' || plan.input.kind !== 'scan' || expr.type.kind !== target.type.kind) continue;
        const copy = copyOf(plan.input, plan.conjuncts, expr, context);
        const narrowed = { ...to, input: join('semi', to.input, copy.plan, [equals(target, copy.key)]) };
        const isRare = estimator.rows(plan) < MAX_SHARE * Math.min(estimator.rows(to), estimator.rows(plan.input));
        if (isRare && support.runs(source, narrowed))
          return to === node.right ? { ...node, right: narrowed } : { ...node, left: narrowed };
      }
    }
    return undefined;
  },
});
