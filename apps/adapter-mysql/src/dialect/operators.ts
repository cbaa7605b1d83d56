import {
  aggregateAs,
  type AggregateSite,
  asText,
  type CallSite,
  castTo,
  fittedText,
  inlineOperators,
  integers,
  invoke,
  list,
  literalText,
  native,
  nth,
  ofConstants,
  raw,
  type Rendering,
  type Renderings,
  scalars,
  sql,
  typeAt,
} from '@trivium/sqlgen/kit';
import { isList } from '@trivium/values';
import { asType, numericCasts, numericOperators } from './numbers';
import { unless } from './raise';
import { quoteText, spelling } from './spelling';
import { temporalCasts, temporalOperators } from './times';

/** TRIM takes off a whole text, which is the same as any of its characters only if there is one. */
const trimming = (side: 'both' | 'leading' | 'trailing'): Rendering<CallSite> =>
  ofConstants(spelling, (text, [unwanted]) => {
    const characters = [...asText(unwanted)];
    if (characters.length <= 1) return sql`trim(${raw(side)} ${raw(quoteText(characters.join('')))} from ${text})`;
    const run = `[${characters.map((each) => `\\x{${each.codePointAt(0)?.toString(16)}}`).join('')}]+`;
    const pattern = { both: `\\A${run}|${run}\\z`, leading: `\\A${run}`, trailing: `${run}\\z` }[side];
    return sql`regexp_replace(${text}, ${raw(quoteText(pattern))}, '')`;
  });

const casts: readonly Rendering<CallSite>[] = [
  { args: [['null']], result: scalars, render: ({ call }) => raw(literalText(spelling, null, call.type)) },
  ...numericCasts,
  ...temporalCasts,
  { args: [['text']], result: ['text'], render: (site) => fittedText(site, site.arg(0)) },
  {
    args: [[...integers, 'date']],
    result: ['text'],
    render: (site) => fittedText(site, castTo(asType(site.arg(0), typeAt(site, 0)), 'char')),
  },
];

/** UPPER and LOWER are missing, as the servers' tables of case are years behind Unicode. */
export const operators: Renderings<CallSite> = {
  ...inlineOperators(spelling),
  ...numericOperators,
  ...temporalOperators,
  cast: casts,
  is_distinct_from: { args: [scalars], render: ({ arg }) => sql`(not (${arg(0)} <=> ${arg(1)}))` },
  nullif: native('nullif', scalars),
  char_length: native('char_length'),
  octet_length: native('length'),
  position: { args: [['text']], render: ({ arg }) => invoke('locate', arg(0), arg(1)) },
  concat_ws: native('concat_ws'),
  // MariaDB gives the text back where it finds nothing to replace with NULL.
  replace: { render: ({ arg, args }) => sql`if(${arg(2)} is null, null, replace(${list(args())}))` },
  trim: trimming('both'),
  ltrim: trimming('leading'),
  rtrim: trimming('trailing'),
  enum_position: ofConstants(spelling, (label, [labels]) => {
    const known = (isList(labels) ? labels : []).map((each) => raw(quoteText(asText(each))));
    const position = sql`field(${label}, ${list(known)})`;
    return unless(sql`${position} = 0 and ${label} is not null`, 'noLabel', sql`nullif(${position}, 0)`);
  }),
};

/** These are unsigned, and a difference of two would overflow. */
const numbering = (name: string): Rendering<AggregateSite> => ({
  render: ({ apply }) => castTo(apply(name), 'signed'),
});

/** MariaDB takes no default, and neither server an offset that varies. */
const neighbour = (name: string): Rendering<AggregateSite> => ({ ...aggregateAs(name, scalars), maxArguments: 1 });

export const aggregates: Renderings<AggregateSite> = {
  count: { args: [scalars], render: ({ apply, args }) => apply('count', args[0] ?? raw('*')) },
  sum: [
    { args: [integers], render: ({ apply, args }) => sql`(${apply('sum', ...args)} div 1)` },
    aggregateAs('sum', ['decimal', 'double']),
  ],
  avg: [
    {
      args: [[...integers, 'double']],
      render: ({ apply, args }) => sql`(${castTo(apply('sum', ...args), 'double')} / ${apply('count', ...args)})`,
    },
    {
      args: [['decimal']],
      render: ({ apply, args, call }) =>
        asType(sql`${apply('sum', ...args)} / ${apply('count', ...args)}`, call.column.type),
    },
  ],
  min: aggregateAs('min', scalars),
  max: aggregateAs('max', scalars),
  any_value: aggregateAs('min', scalars),
  bool_and: aggregateAs('min'),
  bool_or: aggregateAs('max'),
  single_value: {
    args: [scalars],
    groupsOnly: true,
    render: ({ apply, args }) => unless(raw('count(*) > 1'), 'secondRow', apply('min', nth(args, 0))),
  },
  row_number: numbering('row_number'),
  rank: numbering('rank'),
  dense_rank: numbering('dense_rank'),
  lag: neighbour('lag'),
  lead: neighbour('lead'),
  first_value: aggregateAs('first_value', scalars),
  last_value: aggregateAs('last_value', scalars),
};
