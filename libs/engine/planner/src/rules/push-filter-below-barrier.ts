import { filter, isBarrier, isLeakproof } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { hasSubquery } from '../analysis/expressions';
import { defineRule } from '../rewrite/rule';

/**
 * Lets an index serve the user's conditions on an entity whose rows a policy hides.
 *
 *   Filter id = 7, 1 / pay > 0         Filter 1 / pay > 0
 *     Barrier                    =>      Barrier
 *       Filter team = 'eu'                 Filter team = 'eu', id = 7
 */
export const pushFilterBelowBarrier = defineRule({
  name: 'push-filter-below-barrier',
  on: ['filter'],
  apply({ input, conjuncts }) {
    if (input.kind !== 'limit' || !isBarrier(input)) return undefined;
    // Below it, the error of 1 / (pay - 900) would tell that some hidden row has that pay.
    const [below, above] = partition(conjuncts, (conjunct) => isLeakproof(conjunct) && !hasSubquery(conjunct));
    return below.length === 0 ? undefined : filter({ ...input, input: filter(input.input, below) }, above);
  },
});
