import { isUnique } from '../analysis/unique-keys';
import { defineRule } from '../rewrite/rule';

/**
 * DISTINCT has nothing to remove from rows that hold a key.
 *
 *   Aggregate by id, name
 *     Scan people             =>   Scan people
 */
export const removeRedundantDistinct = defineRule({
  name: 'remove-redundant-distinct',
  on: ['aggregate'],
  apply({ input, keys, calls, groupingSets }, { options }) {
    if (calls.length > 0 || keys.length === 0 || groupingSets) return undefined;
    return isUnique(input, new Set(keys.map(({ id }) => id)), options.describe) ? input : undefined;
  },
});
