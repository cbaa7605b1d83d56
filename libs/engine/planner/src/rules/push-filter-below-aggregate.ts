import { filter } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { isConstantPerGroup } from '../analysis/groups';
import { idsOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/**
 * Filtering on a group key first brings the predicate closer to its source.
 *
 *   Filter city = 'Oslo', n > 1        Filter n > 1
 *     Aggregate by city           =>     Aggregate by city
 *                                          Filter city = 'Oslo'
 */
export const pushFilterBelowAggregate = defineRule({
  name: 'push-filter-below-aggregate',
  on: ['filter'],
  apply({ input, conjuncts }) {
    // Without keys, or with a grand total, no input still gives a row: HAVING FALSE must stay above.
    if (input.kind !== 'aggregate' || input.keys.length === 0 || input.groupingSets) return undefined;
    const keys = new Set(input.keys.map(({ id }) => id));
    const [below, above] = partition(conjuncts, (conjunct) => isConstantPerGroup(conjunct, keys, idsOf(input)));
    return below.length === 0 ? undefined : filter({ ...input, input: filter(input.input, below) }, above);
  },
});
