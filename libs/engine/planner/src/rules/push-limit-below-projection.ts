import { sort } from '@trivium/algebra';
import { isPure } from '../analysis/expressions';
import { canInline, inline } from '../analysis/projections';
import { defineRule } from '../rewrite/rule';

/**
 * Puts a limit next to its sort, and both next to the rows, where a source can take them even if it cannot take the
 * projection.
 *
 *   Limit 5                    Project
 *     Sort a             =>      Limit 5
 *       Project                    Sort a
 */
export const pushLimitBelowProjection = defineRule({
  name: 'push-limit-below-projection',
  on: ['limit'],
  apply(limit) {
    const { input } = limit;
    if (input.kind === 'project') return { ...input, input: { ...limit, input: input.input } };
    if (input.kind !== 'sort' || input.input.kind !== 'project') return undefined;
    const projection = input.input;
    if (!input.keys.every(({ expr }) => canInline(expr, projection))) return undefined;
    const keys = input.keys.map((key) => ({ ...key, expr: inline(key.expr, projection) }));
    // A computed key would be computed twice, and SQL reads a constant key as a position.
    if (!keys.every(({ expr }) => expr.kind === 'column') || !projection.items.every(({ expr }) => isPure(expr)))
      return undefined;
    return { ...projection, input: { ...limit, input: sort(projection.input, keys) } };
  },
});
