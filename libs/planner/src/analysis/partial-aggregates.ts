import {
  type Aggregate,
  type AggregateCall,
  call,
  cast,
  type ColumnFactory,
  columnRef,
  type Expr,
  literal,
  passThrough,
  type Plan,
  project,
  resolveAggregate,
} from '@trivium/algebra';
import { types, withNullable } from '@trivium/values';
import { isPure, keyOf } from './expressions';
import { parts } from './plans';

/** An aggregate in two stages: over parts of its rows, then over what the parts gave. */
export interface SplitAggregate {
  readonly partial: readonly AggregateCall[];
  /** `input` has the aggregate's keys, and the columns of `partial`. */
  readonly finish: (input: Plan) => Plan;
}

const selfCombining = new Set(['sum', 'min', 'max', 'any_value', 'bool_and', 'bool_or', 'bit_and', 'bit_or']);

function canSplit({ operator, args, distinct, order }: AggregateCall): boolean {
  if (distinct || order?.length) return false;
  // What the mean of ANY values is depends on their types, which a sum no longer shows.
  return operator === 'count' || selfCombining.has(operator) || (operator === 'avg' && args[0]?.type.kind !== 'any');
}

const ZERO = literal(0n, types.bigint);

/** @param isPadded whether an outer join may add rows in which the partial results are NULL */
export function splitAggregate(
  aggregate: Aggregate,
  columns: ColumnFactory,
  isPadded: boolean,
): SplitAggregate | undefined {
  if (aggregate.groupingSets || !aggregate.calls.every(canSplit) || !parts(aggregate).exprs.every(isPure))
    return undefined;
  const partial: AggregateCall[] = [];
  const final: AggregateCall[] = [];
  const made = new Map<string, Expr>();
  const add = (stage: AggregateCall[], name: string, args: readonly Expr[], filter?: Expr): Expr => {
    const key = [stage === final, name, filter && keyOf(filter), ...args.map(keyOf)].join();
    const known = made.get(key);
    if (known) return known;
    const { type, ...resolved } = resolveAggregate(name, args);
    const column = columns.create(`${stage === final ? 'total' : 'partial'}_${name}`, type);
    stage.push({ ...resolved, column, filter });
    const result = columnRef({ ...column, type: withNullable(type, type.nullable || isPadded) });
    made.set(key, result);
    return result;
  };
  const combine = ({ operator, args, filter, column }: AggregateCall): Expr => {
    const twice = (name: string, operands = args): Expr =>
      add(final, name === 'count' ? 'sum' : name, [add(partial, name, operands, filter)]);
    if (operator === 'avg') {
      // The mean of BIGINTs must not overflow where their sum would.
      const summed = args.map((arg) => (arg.type.kind === 'bigint' ? cast(arg, types.double) : arg));
      return mean(twice('sum', summed), twice('count'), column);
    }
    if (operator !== 'count') return twice(operator);
    if (args.length > 0 || !isPadded) return call('coalesce', [twice('count'), ZERO]);
    const rows = call('coalesce', [add(partial, 'count', [], filter), literal(1n, types.bigint)]);
    return call('coalesce', [add(final, 'sum', [rows]), ZERO]);
  };
  const items = aggregate.calls.map((each) => ({ column: each.column, expr: cast(combine(each), each.column.type) }));
  return {
    partial,
    finish: (input) => project({ ...aggregate, input, calls: final }, [...aggregate.keys.map(passThrough), ...items]),
  };
}

/** A count of 0 comes with a NULL sum, so nothing divides by it. */
function mean(sum: Expr, count: Expr, { type }: AggregateCall['column']): Expr {
  if (type.kind !== 'decimal') return call('/', [cast(sum, types.double), cast(count, types.double)]);
  // The quotient takes the mean's own type, so that it is rounded once, as AVG rounds it.
  return { kind: 'call', operator: '/', args: [sum, cast(count, types.decimal(19))], type };
}
