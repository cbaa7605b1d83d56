import { mapPlan, type Plan } from '@trivium/algebra';
import { isPure } from '../analysis/expressions';
import { belowProjection, splitAt } from '../analysis/grouping-sites';
import { isClosed, isLateral, scansOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/** Below this, the join is over before the saving shows. */
const MIN_ROWS = 100_000;
/** Grouping first must leave at most this share of the rows. */
const MAX_GROUPS = 0.25;
/** A join that keeps fewer of the rows than this may find them through an index, and never read the rest. */
const MIN_JOINED = 0.5;

/**
 * Within one source, a large table is grouped before a join that would carry each of its rows only to group them.
 * Patterns and pipelines are left whole, as their stores follow links and do not join.
 *
 *   Aggregate by c.city: count(o.id)        Aggregate by c.city: sum(n)
 *     Join c.id = o.customer                  Join c.id = o.customer
 *       c                               =>      c
 *       o                                       Aggregate by o.customer: n = count(o.id) (o)
 */
export const groupBeforeJoin = defineRule({
  name: 'group-before-join',
  on: ['aggregate'],
  apply(original, context) {
    const { estimator, support } = context;
    const [aggregate, computed] = belowProjection(original);
    const { input: join } = aggregate;
    if (join.kind !== 'join' || (join.type !== 'inner' && join.type !== 'left') || isLateral(join)) return undefined;
    const part = estimator.rows(join.left) > estimator.rows(join.right) ? join.left : join.right;
    const rows = estimator.rows(part);
    if (rows < MIN_ROWS || estimator.rows(join) < MIN_JOINED * rows) return undefined;
    const isOnTables = scansOf(join).every(({ entity }) => entity.kind === 'table');
    if (!isOnTables || !isClosed(original) || !join.conjuncts.every(isPure)) return undefined;

    let groups = Infinity;
    const replace = (grouped: Plan): Plan => {
      groups = estimator.rows(grouped);
      return mapPlan(join, (side) => (side === part ? grouped : side));
    };
    const isPadded = join.type === 'left' && part === join.right;
    const split = splitAt({ part, readers: join.conjuncts, isPadded, replace }, aggregate, computed, context);
    return split && groups <= MAX_GROUPS * rows && support.runnerOf(split) !== undefined ? split : undefined;
  },
});
