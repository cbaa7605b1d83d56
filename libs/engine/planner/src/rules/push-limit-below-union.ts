import type { Plan } from '@trivium/algebra';
import { substitute } from '../analysis/expressions';
import { branchColumns } from '../analysis/plans';
import { topNOf } from '../analysis/top-n';
import { defineRule } from '../rewrite/rule';

/**
 * The first n of all are among the first n of each.
 *
 *   Limit 5                    Limit 5
 *     Union all          =>      Union all
 *       a                          Limit 5 (a)
 *       b                          Limit 5 (b)
 */
export const pushLimitBelowUnion = defineRule({
  name: 'push-limit-below-union',
  on: ['limit'],
  apply(limit, { support }) {
    const topN = topNOf(limit);
    const union = topN?.input;
    if (!topN || union?.kind !== 'setOperation' || union.operation !== 'union' || !union.all) return undefined;
    if (support.runnerOf(limit) !== undefined) return undefined;
    const cut = (branch: Plan): Plan =>
      topN.cut(
        branch,
        topN.keys.map((key) => ({ ...key, expr: substitute(key.expr, branchColumns(union, branch)) })),
      );
    return topN.over({ ...union, inputs: union.inputs.map(cut) });
  },
});
