import { filter } from '@trivium/algebra';
import { defineRule } from '../rewrite/rule';

/**
 *   Filter         Sort
 *     Sort   =>      Filter
 */
export const pushFilterBelowSort = defineRule({
  name: 'push-filter-below-sort',
  on: ['filter'],
  apply: ({ input, conjuncts }) =>
    input.kind === 'sort' ? { ...input, input: filter(input.input, conjuncts) } : undefined,
});
