import type { Expr, Plan } from '@trivium/algebra';
import { isSubset } from './collections';
import { isDeterministic, subqueriesIn } from './expressions';
import { reads, sourcesOf } from './plans';

/**
 * Whether a conjunct should be checked on one side of a join, before the join. One whose subquery reads another source
 * stays above, where it does not come between tables that a source could join.
 */
export const belongsTo = (conjunct: Expr, side: Plan, other: Plan): boolean =>
  !reads(conjunct, other) &&
  isDeterministic(conjunct) &&
  subqueriesIn(conjunct).every(({ plan }) => isSubset(sourcesOf(plan), sourcesOf(side)));
