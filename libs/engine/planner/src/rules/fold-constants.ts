import { foldConstant, literal, operatorTable } from '@trivium/algebra';
import { isLiteral } from '../analysis/expressions';
import type { CallRule } from '../rewrite/rule';

/**
 * A literal can be estimated, and every source can compare with one.
 *
 *   day < DATE '2024-01-01' + INTERVAL '1' MONTH   =>   day < DATE '2024-02-01'
 */
export const foldConstants: CallRule = {
  name: 'fold-constants',
  apply(call) {
    const onNull = operatorTable.get(call.operator)?.onNull;
    const isNull = (onNull === 'propagate' || onNull === 'strict') && call.args.some((arg) => isLiteral(arg, null));
    const folded = isNull ? literal(null, call.type) : foldConstant(call);
    return folded === call ? undefined : folded;
  },
};
