import { filter } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { isConstantPerGroup } from '../analysis/groups';
import { idsOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/**
 * Dropping whole partitions changes nothing in the others.
 *
 *   Filter city = 'Oslo'                    Window rank() by city
 *     Window rank() by city           =>      Filter city = 'Oslo'
 */
export const pushFilterBelowWindow = defineRule({
  name: 'push-filter-below-window',
  on: ['filter'],
  apply({ input, conjuncts }) {
    if (input.kind !== 'window') return undefined;
    const partitions = input.calls.map(
      ({ partitionBy }) => new Set(partitionBy.flatMap((expr) => (expr.kind === 'column' ? [expr.id] : []))),
    );
    const [below, above] = partition(conjuncts, (conjunct) =>
      partitions.every((keys) => isConstantPerGroup(conjunct, keys, idsOf(input))),
    );
    return below.length === 0 ? undefined : filter({ ...input, input: filter(input.input, below) }, above);
  },
});
