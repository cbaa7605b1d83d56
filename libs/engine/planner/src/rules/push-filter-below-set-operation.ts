import { filter, type Plan } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { isPure, substitute } from '../analysis/expressions';
import { isConstantPerGroup } from '../analysis/groups';
import { branchColumns, idsOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/**
 *   Filter x = 1           Union
 *     Union          =>      Filter a = 1
 *                            Filter b = 1
 */
export const pushFilterBelowSetOperation = defineRule({
  name: 'push-filter-below-set-operation',
  on: ['filter'],
  apply({ input, conjuncts }) {
    if (input.kind !== 'setOperation') return undefined;
    const comparesRows = !input.all || input.operation !== 'union';
    const [below, above] = partition(
      conjuncts,
      (conjunct) => isPure(conjunct) && (!comparesRows || isConstantPerGroup(conjunct, idsOf(input), idsOf(input))),
    );
    if (below.length === 0) return undefined;
    const filtered = (branch: Plan): Plan =>
      filter(
        branch,
        below.map((conjunct) => substitute(conjunct, branchColumns(input, branch))),
      );
    return filter({ ...input, inputs: input.inputs.map(filtered) }, above);
  },
});
