import { notSupported } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import { aggregateAs, commonAggregates, floats, integers, scalars, scaleOf, typeAt } from '../common';
import type { AggregateSite, Names, Rendering, Renderings } from '../dialect';
import { castTo, nth, raw, type Sql, sql } from '../sql';
import { callHost, raise } from './host';
import { decimalQuotient } from './numeric';
import { isEncoded, stored } from './types';

const orderKey = (names: Names, value: Sql, type: DataType): Sql =>
  callHost(names, { operator: 'order_key', args: [{ type }], type: types.binary }, [value]);

/** An argument, in a form that compares as it does. */
const comparisonKey = (site: AggregateSite, index = 0): Sql =>
  isEncoded(typeAt(site, index)) ? orderKey(site, nth(site.args, index), typeAt(site, index)) : nth(site.args, index);

/** The host gets each argument as the list of its values in the group. */
export function aggregateInHost(site: AggregateSite): Sql {
  const { operator, args, column, distinct } = site.call;
  if (distinct && args.filter(({ kind }) => kind !== 'literal').length > 1) {
    throw notSupported(`${operator.toUpperCase()} with DISTINCT over two columns`);
  }
  const lists = args.map(({ type, kind }, index) => {
    const values = stored(nth(site.args, index), type);
    return distinct || kind === 'literal' ? sql`list(${values})${site.suffix}` : site.apply('list', values);
  });
  const key = distinct ? site.call.order?.[0] : undefined;
  const order = key && { descending: key.descending, nullsFirst: key.nullsFirst };
  const described = args.map(({ type }) => ({ type: types.array(type) }));
  return callHost(site, { operator, args: described, type: column.type, distinct, order }, lists);
}

function decimalAverage(site: AggregateSite): Sql {
  const { type } = site.call.column;
  const operands = [types.decimal(38, scaleOf(typeAt(site, 0))), types.decimal(18, 0)] as const;
  const [sum, count] = [site.apply('sum', ...site.args), stored(site.apply('count', ...site.args), operands[1])];
  const exact = callHost(site, { operator: '/', args: operands.map((each) => ({ type: each })), type }, [sum, count]);
  const quotient = decimalQuotient(operands, type);
  return quotient
    ? sql`(case when ${quotient.isException(sum, count)} then ${exact} else ${quotient.usual(sum, count)} end)`
    : exact;
}

const extreme = (name: string): Rendering<AggregateSite>[] => [
  aggregateAs(name, scalars),
  { render: (site) => site.apply(`arg_${name}`, nth(site.args, 0), comparisonKey(site)) },
];

const extremeBy = (name: string): Rendering<AggregateSite> => ({
  render(site) {
    const key = comparisonKey(site, 1);
    // DuckDB would take a row whose key is NULL if it had no other.
    return sql`(case when ${site.apply('count', key)} > 0 then ${site.apply(`arg_${name}_null`, nth(site.args, 0), key)} end)`;
  },
});

/** DuckDB gives NaN where the standard has NULL. */
const orNull = (name: string): Rendering<AggregateSite> => ({
  render: ({ apply, args }) => sql`nullif(${apply(name, ...args)}, cast('nan' as double))`,
});

/** A negative fraction counts from the top, and so must not be 0. */
const quantile = (name: string): Rendering<AggregateSite> => ({
  args: [scalars],
  render({ args: [value, fraction = raw(0.5)], call, suffix }) {
    const signed = call.order?.[0]?.descending ? sql`- greatest(${fraction}, 1e-300)` : fraction;
    return sql`${raw(name)}(${value}, ${signed})${suffix}`;
  },
});

export const duckDbAggregates: Renderings<AggregateSite> = {
  ...commonAggregates,
  count: {
    render: (site) => site.apply('count', site.call.distinct ? comparisonKey(site) : (site.args[0] ?? raw('*'))),
  },
  approx_count_distinct: { render: (site) => sql`count(distinct ${comparisonKey(site)})${site.suffix}` },
  sum: {
    args: [[...integers, ...floats, 'decimal']],
    render: ({ apply, args, call }) => stored(apply('sum', ...args), call.column.type),
  },
  avg: [
    { args: [[...integers, ...floats]], render: ({ apply, args }) => castTo(apply('avg', ...args), 'double') },
    { args: [['decimal']], render: decimalAverage },
  ],
  min: extreme('min'),
  max: extreme('max'),
  min_by: extremeBy('min'),
  max_by: extremeBy('max'),
  bit_xor: aggregateAs('bit_xor'),
  any_value: extreme('min'),
  /** Any row's value, NULL included. */
  first: aggregateAs('first'),
  single_value: {
    render({ args, suffix }) {
      const tooMany = raise('CARDINALITY_VIOLATION', 'More than one row was found where at most one may be.');
      return sql`(case when count(*)${suffix} > 1 then ${tooMany} else first(${args[0]})${suffix} end)`;
    },
  },
  nth_value: {
    render({ apply, args }) {
      const [value, position] = [nth(args, 0), nth(args, 1)];
      const tooLow = raise('INVALID_ARGUMENT', 'The position of NTH_VALUE must be greater than zero.');
      return apply('nth_value', value, sql`(case when ${position} < 1 then ${tooLow} else ${position} end)`);
    },
  },
  corr: orNull('corr'),
  regr_slope: orNull('regr_slope'),
  regr_intercept: orNull('regr_intercept'),
  percentile_cont: quantile('quantile_cont'),
  percentile_disc: quantile('quantile_disc'),
  median: quantile('quantile_cont'),
  string_agg: {
    render({ apply, args, call }) {
      const isConstant = call.args[1]?.kind === 'literal' || call.args[1]?.kind === 'parameter';
      return isConstant ? apply('string_agg', nth(args, 0), sql`coalesce(${args[1]}, '')`) : undefined;
    },
  },
};
