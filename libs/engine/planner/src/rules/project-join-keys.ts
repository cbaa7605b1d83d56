import { columnRef, type Expr, type ProjectItem } from '@trivium/algebra';
import { equals, isPure, withoutWidening } from '../analysis/expressions';
import { acrossSides } from '../analysis/join-keys';
import { homeOf, isLateral } from '../analysis/plans';
import { extend } from '../analysis/projections';
import { defineRule } from '../rewrite/rule';

/**
 * Only keys that arrive as columns can be sent on to another source.
 *
 *   Join lower(a.mail) = b.mail         Join key = b.mail
 *     one.a                       =>      Project key = lower(a.mail)
 *     two.b                               two.b
 */
export const projectJoinKeys = defineRule({
  name: 'project-join-keys',
  on: ['join'],
  apply(join, { columns, options }) {
    if (!options.pushdown || homeOf(join) !== undefined || join.type === 'full' || isLateral(join)) return undefined;
    const added: Record<'left' | 'right', ProjectItem[]> = { left: [], right: [] };
    const asColumn = (expr: Expr, side: 'left' | 'right'): Expr => {
      // Over several sources, a projection would only hide tables from the join order.
      if (withoutWidening(expr).kind === 'column' || homeOf(join[side]) === undefined) return expr;
      const column = columns.create('key', expr.type);
      added[side].push({ column, expr });
      return columnRef(column);
    };
    const conjuncts = join.conjuncts.map((conjunct) => {
      const pair = isPure(conjunct) ? acrossSides(conjunct, join) : undefined;
      return pair ? equals(asColumn(pair[0], 'left'), asColumn(pair[1], 'right')) : conjunct;
    });
    if (added.left.length + added.right.length === 0) return undefined;
    return { ...join, left: extend(join.left, added.left), right: extend(join.right, added.right), conjuncts };
  },
});
