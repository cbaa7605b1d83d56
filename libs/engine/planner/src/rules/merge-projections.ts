import { project } from '@trivium/algebra';
import { canInline, inline } from '../analysis/projections';
import { exactly, onlyPassesColumns } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/**
 *   Project y = x * 2
 *     Project x = a + 1   =>   Project y = (a + 1) * 2
 */
export const mergeProjections = defineRule({
  name: 'merge-projections',
  on: ['project'],
  apply(outer) {
    const { input, items } = outer;
    if (input.kind !== 'project') return undefined;
    if (onlyPassesColumns(outer)) {
      return exactly(
        input,
        items.map(({ column }) => column),
      );
    }
    // With x = rand(), x - x is 0 and rand() - rand() is not.
    if (!items.every(({ expr }) => canInline(expr, input))) return undefined;
    return project(
      input.input,
      items.map(({ column, expr }) => ({ column, expr: inline(expr, input) })),
    );
  },
});
