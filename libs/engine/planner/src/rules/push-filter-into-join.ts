import { type Expr, filter } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { hasSubquery, isPure } from '../analysis/expressions';
import { isLateral } from '../analysis/plans';
import { belongsTo } from '../analysis/sides';
import { defineRule } from '../rewrite/rule';

/**
 *   Filter a.x = 1, a.k = b.k         Join a.k = b.k
 *     Join                      =>      Filter a.x = 1
 *       a                                 a
 *       b                               b
 */
export const pushFilterIntoJoin = defineRule({
  name: 'push-filter-into-join',
  on: ['filter'],
  apply({ input: join, conjuncts }) {
    if (join.kind !== 'join' || join.type === 'full') return undefined;
    // A subquery is dear, so a semi join thins its rows first.
    const goesLeft = (conjunct: Expr): boolean =>
      belongsTo(conjunct, join.left, join.right) && !(join.type === 'semi' && hasSubquery(conjunct));
    const [onLeft, notLeft] = partition(conjuncts, goesLeft);
    // Below a left join, WHERE b.x IS NULL would turn matched rows into unmatched ones instead of dropping them.
    // Sources know UNNEST only as the bare right side of a join, so what filters its elements stays above.
    const takesMore = join.type === 'inner' && !(join.right.kind === 'unnest' && isLateral(join));
    const [onRight, across] = partition(notLeft, (conjunct) => takesMore && belongsTo(conjunct, join.right, join.left));
    const [inJoin, above] = partition(across, (conjunct) => takesMore && isPure(conjunct));
    if (above.length === conjuncts.length) return undefined;
    const [left, right] = [filter(join.left, onLeft), filter(join.right, onRight)];
    return filter({ ...join, left, right, conjuncts: [...join.conjuncts, ...inJoin] }, above);
  },
});
