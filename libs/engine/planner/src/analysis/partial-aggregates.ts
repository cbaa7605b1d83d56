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
import { type DataType, isNumeric, types, withNullable } from '@trivium/values';
import { partition } from './collections';
import { argsOf, isPure, fingerprint, predicate } from './expressions';
import { parts } from './plans';

/** The rows that the first stage sees. */
export interface Part {
  /** Whether that stage can compute the expression. */
  readonly has: (expr: Expr) => boolean;
  /** An outer join may add rows in which its results are NULL. */
  readonly isPadded: boolean;
}

/** An aggregate in two stages: over groups of a part's rows, then over what those gave. */
export interface SplitAggregate {
  readonly partial: readonly AggregateCall[];
  /** What the second stage computes from the original columns. The first must group by those of them that it has. */
  readonly deferred: readonly Expr[];
  /** `input` has the aggregate's keys, and the columns of `partial` and `deferred`. */
  readonly finish: (input: Plan) => Plan;
}

const ignoringRepeats = new Set(['min', 'max', 'any_value', 'bool_and', 'bool_or', 'bit_and', 'bit_or']);
const [ZERO, ONE] = [literal(0n, types.bigint), literal(1n, types.bigint)];

/** A count of 0 comes with a NULL sum, so nothing divides by it. */
function mean(sum: Expr, count: Expr, type: DataType): Expr {
  if (type.kind !== 'decimal') return call('/', [cast(sum, types.double), cast(count, types.double)]);
  // The quotient takes the mean's own type, so that it is rounded once, as AVG rounds it.
  return { kind: 'call', operator: '/', args: [sum, cast(count, types.decimal(19))], type };
}

class Splitter {
  readonly partial: AggregateCall[] = [];
  readonly final: AggregateCall[] = [];
  readonly deferred: Expr[] = [];
  private readonly made = new Map<string, Expr>();

  constructor(
    private readonly part: Part,
    private readonly columns: ColumnFactory,
  ) {}

  /** The call's value in terms of the second stage's results, or undefined if it needs the single rows. */
  split(original: AggregateCall): Expr | undefined {
    const { operator, args, filter, distinct, order, column } = original;
    const [arg] = args;
    if (order?.length) return undefined;
    if (ignoringRepeats.has(operator) && this.isOwn(args, filter)) {
      return this.add('final', operator, [this.add('partial', operator, args, filter)]);
    }
    if (distinct || ignoringRepeats.has(operator)) return this.keep(original);
    if (operator === 'count') return call('coalesce', [this.count(args, filter), ZERO]);
    if (operator === 'sum' && arg) return this.sum(arg, filter);
    // What the mean of ANY values is depends on their types, which a sum no longer shows.
    if (operator !== 'avg' || !arg || !isNumeric(arg.type)) return undefined;
    // The mean of BIGINTs must not overflow where their sum would.
    const sum = this.sum(arg.type.kind === 'bigint' ? cast(arg, types.double) : arg, filter);
    return sum && mean(sum, this.count(args, filter), column.type);
  }

  private isOwn(args: readonly Expr[], filter: Expr | undefined): boolean {
    const { has, isPadded } = this.part;
    return args.every(has) && (!filter || has(filter)) && (args.length > 0 || !isPadded);
  }

  private add(stage: 'partial' | 'final', name: string, args: readonly Expr[], filter?: Expr): Expr {
    const key = [stage, name, filter && fingerprint(filter), ...args.map(fingerprint)].join();
    const known = this.made.get(key);
    if (known) return known;
    const { type, ...resolved } = resolveAggregate(name, args);
    const column = this.columns.create(`${stage}_${name}`, type);
    this[stage].push({ ...resolved, column, filter });
    const result = columnRef({ ...column, type: withNullable(type, type.nullable || this.part.isPadded) });
    this.made.set(key, result);
    return result;
  }

  private defer(...exprs: readonly (Expr | undefined)[]): void {
    this.deferred.push(...exprs.filter((expr) => expr !== undefined));
  }

  private keep(original: AggregateCall): Expr {
    const column = this.columns.create(`final_${original.operator}`, original.column.type);
    this.defer(...original.args, original.filter);
    this.final.push({ ...original, column });
    return columnRef(column);
  }

  /** The number of rows that each row of the second stage stands for. */
  private weight(): Expr {
    const rows = this.add('partial', 'count', []);
    return this.part.isPadded ? call('coalesce', [rows, ONE]) : rows;
  }

  private count(args: readonly Expr[], filter: Expr | undefined): Expr {
    if (this.isOwn(args, filter)) return this.add('final', 'sum', [this.add('partial', 'count', args, filter)]);
    const tests = args.map((arg) => predicate('is_not_null', [arg]));
    this.defer(...tests, filter);
    return this.add('final', 'sum', [tests.reduce((rows, test) => call('case', [test, rows]), this.weight())], filter);
  }

  private sum(arg: Expr, filter: Expr | undefined): Expr | undefined {
    if (this.isOwn([arg], filter)) return this.add('final', 'sum', [this.add('partial', 'sum', [arg], filter)]);
    // sum(amount * rate) is the sum of each group's amounts times its rate.
    const [[own], [factor]] = partition(argsOf(arg, '*') ?? [], this.part.has);
    if (!isNumeric(arg.type) && !(arg.type.kind === 'any' && own && factor)) return undefined;
    const [total, times] = own && factor ? [this.add('partial', 'sum', [own]), factor] : [this.weight(), arg];
    this.defer(times, filter);
    return this.add('final', 'sum', [call('*', [total, times])], filter);
  }
}

export function splitAggregate(aggregate: Aggregate, part: Part, columns: ColumnFactory): SplitAggregate | undefined {
  if (aggregate.groupingSets || !parts(aggregate).exprs.every(isPure)) return undefined;
  const splitter = new Splitter(part, columns);
  const items = aggregate.calls.map((each) => {
    const value = splitter.split(each);
    return value && { column: each.column, expr: cast(value, each.column.type) };
  });
  if (!items.every((item) => item !== undefined)) return undefined;
  const { partial, final, deferred } = splitter;
  const finish = (input: Plan): Plan =>
    project({ ...aggregate, input, calls: final }, [...aggregate.keys.map(passThrough), ...items]);
  return { partial, deferred, finish };
}
