import { filter } from '@trivium/algebra';
import { partition } from '../analysis/collections';
import { canInline, inline } from '../analysis/projections';
import { defineRule } from '../rewrite/rule';

/**
 *   Filter x > 1                 Project x = a + 1
 *     Project x = a + 1    =>      Filter a + 1 > 1
 */
export const pushFilterBelowProjection = defineRule({
  name: 'push-filter-below-projection',
  on: ['filter'],
  apply({ input, conjuncts }) {
    if (input.kind !== 'project') return undefined;
    const [below, above] = partition(conjuncts, (conjunct) => canInline(conjunct, input));
    if (below.length === 0) return undefined;
    const inlined = below.map((conjunct) => inline(conjunct, input));
    return filter({ ...input, input: filter(input.input, inlined) }, above);
  },
});
