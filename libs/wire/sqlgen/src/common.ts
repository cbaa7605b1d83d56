import type { Expr } from '@trivium/algebra';
import type { DataType, TypeKind } from '@trivium/values';
import type { AggregateSite, CallSite, Rendering, Renderings } from './dialect';
import { invoke, list, nth, raw, type Sql, sql } from './sql';

export const integers: readonly TypeKind[] = ['tinyint', 'smallint', 'integer', 'bigint'];
export const floats: readonly TypeKind[] = ['real', 'double'];
export const numbers: readonly TypeKind[] = [...integers, ...floats, 'decimal'];
export const times: readonly TypeKind[] = ['date', 'time', 'timestamp'];
/** The kinds that every engine holds and compares natively. */
export const scalars: readonly TypeKind[] = ['null', 'boolean', ...numbers, 'text', 'binary', ...times];

export const typeAt = ({ call }: CallSite | AggregateSite, index: number): DataType => nth(call.args, index).type;

export const scaleOf = (type: DataType): number => (type.kind === 'decimal' ? (type.scale ?? 0) : 0);

export const numberOf = (expr: Expr | undefined): number | undefined =>
  expr?.kind === 'literal' && expr.value !== null ? Number(expr.value) : undefined;

/** A function of the engine's that means the same. */
export const native = (name: string, ...args: (readonly TypeKind[])[]): Rendering<CallSite> => ({
  args: args.length > 0 ? args : undefined,
  render: (site) => invoke(name, ...site.args()),
});

export const natives = (names: string): Renderings<CallSite> =>
  Object.fromEntries(names.split(' ').map((name) => [name, native(name)]));

export const infix = (symbol: string, kinds?: readonly TypeKind[]): Rendering<CallSite> => ({
  args: kinds && [kinds],
  render: (site) => sql`(${list(site.args(), ` ${symbol} `)})`,
});

const postfix = (words: string): Rendering<CallSite> => ({ render: ({ arg }) => sql`(${arg(0)} ${raw(words)})` });

export function caseSql(args: readonly Sql[]): Sql {
  const branches = args.flatMap((arg, index) => (index % 2 === 1 ? [sql`when ${args[index - 1]} then ${arg}`] : []));
  return sql`(case ${list(branches, ' ')} else ${args.at(-1)} end)`;
}

/** Standard SQL that every engine gets right. */
export const logicalOperators: Renderings<CallSite> = {
  and: infix('and'),
  or: infix('or'),
  not: { render: ({ arg }) => sql`(not ${arg(0)})` },
  is_null: postfix('is null'),
  is_not_null: postfix('is not null'),
  is_true: postfix('is true'),
  is_false: postfix('is false'),
  case: { render: (site) => caseSql(site.args()) },
};

/** What PostgreSQL and DuckDB write alike. */
export const commonOperators: Renderings<CallSite> = {
  ...logicalOperators,
  position: { args: [['text']], render: ({ arg }) => sql`cast(strpos(${arg(1)}, ${arg(0)}) as integer)` },
  char_length: { render: ({ arg }) => sql`cast(length(${arg(0)}) as integer)` },
  '&': infix('&'),
  '|': infix('|'),
  bit_not: { render: ({ arg }) => sql`(~ ${arg(0)})` },
  gen_random_uuid: { render: () => raw('cast(gen_random_uuid() as text)') },
  ...natives('coalesce cbrt atan atan2 replace translate ltrim rtrim starts_with ascii md5'),
};

export const aggregateAs = (name: string, ...args: (readonly TypeKind[])[]): Rendering<AggregateSite> => ({
  args: args.length > 0 ? args : undefined,
  render: (site) => site.apply(name, ...site.args),
});

export const nativeAggregates = (names: string): Renderings<AggregateSite> =>
  Object.fromEntries(names.split(' ').map((name) => [name, aggregateAs(name)]));

export const commonAggregates: Renderings<AggregateSite> = {
  ...nativeAggregates('bool_and bool_or bit_and bit_or stddev_pop stddev_samp var_pop var_samp covar_pop covar_samp'),
  ...nativeAggregates('regr_sxx regr_syy row_number rank dense_rank percent_rank cume_dist'),
  ...nativeAggregates('lag lead first_value last_value nth_value'),
  regr_count: { render: ({ apply, args }) => sql`cast(${apply('regr_count', ...args)} as bigint)` },
  ntile: { render: ({ apply, args }) => sql`cast(${apply('ntile', ...args)} as bigint)` },
  grouping: { render: ({ args }) => sql`cast(grouping(${list(args)}) as bigint)` },
};
