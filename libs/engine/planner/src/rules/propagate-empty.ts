import type { Expr, Join, Plan } from '@trivium/algebra';
import { isLiteral } from '../analysis/expressions';
import { emptyLike, isEmpty } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

const neverHold = (conjuncts: readonly Expr[]): boolean =>
  conjuncts.some((conjunct) => isLiteral(conjunct, false) || isLiteral(conjunct, null));

function emptyJoin(join: Join): Plan | undefined {
  const { type, left, right, conjuncts } = join;
  if (isEmpty(left) && type !== 'full') return emptyLike(join);
  if (!isEmpty(right) && !neverHold(conjuncts)) return undefined;
  if (type === 'anti') return left;
  return type === 'inner' || type === 'semi' ? emptyLike(join) : undefined;
}

/**
 * What can give no rows needs no source.
 *
 *   Join
 *     Filter FALSE   =>   Values (no rows)
 *     other
 */
export const propagateEmpty = defineRule({
  name: 'propagate-empty',
  on: ['filter', 'project', 'sort', 'limit', 'window', 'aggregate', 'join'],
  apply(node) {
    if (node.kind === 'join') return emptyJoin(node);
    // count(*) of no rows is still a row, and so is ROLLUP's grand total.
    if (node.kind === 'aggregate' && (node.keys.length === 0 || node.groupingSets)) return undefined;
    return isEmpty(node.input) || (node.kind === 'filter' && neverHold(node.conjuncts)) ? emptyLike(node) : undefined;
  },
});
