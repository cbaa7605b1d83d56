import type { TypeKind } from '@trivium/values';
import { aggregateAs, commonAggregates, floats, integers, nativeAggregates, numbers, times, typeAt } from '../common';
import type { AggregateSite, Dialect, Rendering, Renderings } from '../dialect';
import { castTo, nth, raw, type Sql, sql } from '../sql';
import { comparable, decimalQuotient } from './operators';
import { bareTypeName } from './types';

const orderable: readonly TypeKind[] = [...numbers, 'text', ...times, 'interval'];

export function postgresAggregates(ordered: Dialect['ordered']): Renderings<AggregateSite> {
  const inOrder = (site: AggregateSite): Sql => ordered(nth(site.args, 0), typeAt(site, 0));
  const extreme = (name: string, ofBooleans: string): Rendering<AggregateSite>[] => [
    { args: [orderable], render: (site) => site.apply(name, inOrder(site)) },
    aggregateAs(ofBooleans, ['boolean']),
  ];
  const percentile = (name: string, kinds: readonly TypeKind[]): Rendering<AggregateSite> => ({
    args: [kinds, ['double']],
    groupsOnly: true,
    render(site) {
      const direction = raw(site.call.order?.[0]?.descending ? ' desc' : '');
      return sql`${raw(name)}(${site.args[1] ?? raw(0.5)}) within group (order by ${inOrder(site)}${direction})${site.suffix}`;
    },
  });
  return {
    ...commonAggregates,
    ...nativeAggregates('corr regr_slope regr_intercept string_agg'),
    count: { render: ({ apply, args }) => apply('count', args[0] ?? raw('*')) },
    approx_count_distinct: {
      args: [comparable],
      groupsOnly: true,
      render: ({ args, suffix }) => sql`count(distinct ${args[0]})${suffix}`,
    },
    sum: {
      args: [[...numbers, 'interval']],
      render: ({ apply, args, call }) => castTo(apply('sum', ...args), bareTypeName(call.column.type)),
    },
    avg: [
      aggregateAs('avg', ['interval']),
      { args: [[...integers, ...floats]], render: ({ apply, args }) => castTo(apply('avg', ...args), 'float8') },
      {
        args: [['decimal']],
        render: ({ apply, args, call }) =>
          decimalQuotient(apply('sum', ...args), apply('count', ...args), call.column.type),
      },
    ],
    min: extreme('min', 'bool_and'),
    max: extreme('max', 'bool_or'),
    any_value: extreme('min', 'bool_and'),
    single_value: {
      args: [comparable],
      // Only a scalar subquery raises the error for a second row, and it cannot hold an aggregate of no column.
      render({ args, suffix }) {
        const check = raw('(select 1 from generate_series(1, 2) where random() < 2)');
        return sql`(array_agg(${args[0]})${suffix})[case when count(*)${suffix} > 1 then ${check} else 1 end]`;
      },
    },
    percentile_cont: percentile('percentile_cont', ['double']),
    percentile_disc: percentile('percentile_disc', comparable),
    mode: {
      args: [comparable],
      groupsOnly: true,
      render: (site) =>
        sql`mode() within group (order by ${inOrder(site)}${raw(site.call.order?.[0]?.descending ? ' desc' : '')})${site.suffix}`,
    },
    median: percentile('percentile_cont', ['double']),
    array_agg: aggregateAs('array_agg', comparable),
  };
}
