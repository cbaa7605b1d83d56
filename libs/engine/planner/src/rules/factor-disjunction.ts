import { conjunctsOf } from '@trivium/algebra';
import { and, fingerprint, or } from '../analysis/expressions';
import type { CallRule } from '../rewrite/rule';

/**
 * A condition that every branch repeats is often the join's.
 *
 *   (a = b AND x = 1) OR (a = b AND y = 2)   =>   a = b AND (x = 1 OR y = 2)
 */
export const factorDisjunction: CallRule = {
  name: 'factor-disjunction',
  apply({ operator, args }) {
    if (operator !== 'or') return undefined;
    const branches = args.map(conjunctsOf);
    const common = (branches[0] ?? []).filter((candidate) =>
      branches.every((branch) => branch.some((conjunct) => fingerprint(conjunct) === fingerprint(candidate))),
    );
    if (common.length === 0) return undefined;
    const commonKeys = new Set(common.map(fingerprint));
    const rests = branches.map((branch) => branch.filter((conjunct) => !commonKeys.has(fingerprint(conjunct))));
    return and(rests.some((rest) => rest.length === 0) ? common : [...common, or(rests.map(and))]);
  },
};
