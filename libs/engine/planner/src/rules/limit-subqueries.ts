import { type Expr, limit, literal } from '@trivium/algebra';
import { types } from '@trivium/values';
import { replaceParts } from '../analysis/expressions';
import { exactly, isClosed, mapExpressions } from '../analysis/plans';
import { isUnique } from '../analysis/unique-keys';
import { defineRule } from '../rewrite/rule';

/**
 * One row answers an EXISTS, and a second is enough to fail a scalar subquery.
 *
 *   Filter EXISTS (b)   =>   Filter EXISTS (Limit 1 (b))
 */
export const limitSubqueries = defineRule({
  name: 'limit-subqueries',
  on: ['filter', 'project'],
  apply(node, { support, options }) {
    const limited = (part: Expr): Expr | undefined => {
      if (part.kind !== 'subquery' || part.mode === 'some' || !isClosed(part.plan)) return undefined;
      if (isUnique(part.plan, new Set(), options.describe) || support.runnerOf(node) !== undefined) return undefined;
      const [rows, count] = part.mode === 'exists' ? [exactly(part.plan, []), 1n] : [part.plan, 2n];
      return { ...part, plan: limit(rows, literal(count, types.bigint)) };
    };
    const changed = mapExpressions(node, (expr) => replaceParts(expr, limited));
    return changed === node ? undefined : changed;
  },
});
