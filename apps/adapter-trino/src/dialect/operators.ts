import {
  aggregateAs,
  type AggregateSite,
  asText,
  type CallSite,
  castTo,
  fittedText,
  floats,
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
import { comparisons, unlikeFloats } from './comparisons';
import { asType, numericCasts, numericOperators, quotient } from './numbers';
import { unless } from './raise';
import { quoteText, spelling } from './spelling';
import { temporalCasts, temporalOperators } from './times';

const trimming = (side: 'both' | 'leading' | 'trailing'): Rendering<CallSite> =>
  ofConstants(spelling, (text, [unwanted]) => sql`trim(${raw(side)} ${raw(quoteText(asText(unwanted)))} from ${text})`);

const casts: readonly Rendering<CallSite>[] = [
  { args: [['null']], result: scalars, render: ({ call }) => raw(literalText(spelling, null, call.type)) },
  ...numericCasts,
  ...temporalCasts,
  { args: [['text']], result: ['text'], render: (site) => fittedText(site, site.arg(0)) },
  {
    args: [[...integers, 'decimal', 'boolean']],
    result: ['text'],
    render: (site) => fittedText(site, castTo(asType(site.arg(0), typeAt(site, 0)), 'varchar')),
  },
];

/** UPPER and LOWER are missing, as Java's tables of case are years behind Unicode. */
export const operators: Renderings<CallSite> = {
  ...inlineOperators(spelling),
  ...comparisons,
  ...numericOperators,
  ...temporalOperators,
  cast: casts,
  char_length: { render: ({ arg }) => castTo(invoke('length', arg(0)), 'integer') },
  octet_length: {
    render: (site) =>
      castTo(
        invoke('length', typeAt(site, 0).kind === 'text' ? invoke('to_utf8', site.arg(0)) : site.arg(0)),
        'integer',
      ),
  },
  position: { args: [['text']], render: ({ arg }) => castTo(invoke('strpos', arg(1), arg(0)), 'integer') },
  concat_ws: native('concat_ws'),
  // Trino finds an empty text between every two characters.
  replace: {
    render: ({ arg, args }) => sql`if(${arg(1)} = '' and ${arg(2)} is not null, ${arg(0)}, replace(${list(args())}))`,
  },
  trim: trimming('both'),
  ltrim: trimming('leading'),
  rtrim: trimming('trailing'),
  enum_position: ofConstants(spelling, (label, [labels]) => {
    const known = (isList(labels) ? labels : []).map((each) => raw(quoteText(asText(each))));
    const position = castTo(sql`array_position(array[${list(known)}], ${label})`, 'integer');
    return unless(sql`${position} = 0`, 'INVALID_VALUE', 'A text is not a label of the enum.', position);
  }),
};

const neighbour = (name: string): Rendering<AggregateSite> => ({ ...aggregateAs(name, scalars), maxArguments: 1 });

export const aggregates: Renderings<AggregateSite> = {
  count: { args: [scalars], render: ({ apply, args }) => apply('count', args[0] ?? raw('*')) },
  sum: aggregateAs('sum', [...integers, 'decimal', 'double']),
  avg: [
    aggregateAs('avg', [...integers, 'double']),
    {
      args: [['decimal']],
      render: ({ apply, args, call }) =>
        quotient(apply('sum', ...args), apply('count', ...args), call.args, call.column.type),
    },
  ],
  min: aggregateAs('min', scalars),
  max: [
    aggregateAs('max', unlikeFloats),
    {
      args: [floats],
      // Trino's MAX passes over NaN.
      render: ({ apply, args, call }) =>
        sql`if(${apply('bool_or', invoke('is_nan', ...args))}, ${asType(raw('nan()'), call.column.type)}, ${apply('max', ...args)})`,
    },
  ],
  any_value: aggregateAs('min', scalars),
  bool_and: aggregateAs('bool_and'),
  bool_or: aggregateAs('bool_or'),
  single_value: {
    args: [scalars],
    groupsOnly: true,
    render: ({ apply, args }) =>
      unless(
        raw('count(*) > 1'),
        'CARDINALITY_VIOLATION',
        'A subquery that stands for one value gave more than one row.',
        apply('min', nth(args, 0)),
      ),
  },
  grouping: { groupsOnly: true, render: ({ args }) => castTo(invoke('grouping', ...args), 'bigint') },
  ...Object.fromEntries(
    ['row_number', 'rank', 'dense_rank', 'percent_rank', 'cume_dist'].map((name) => [name, aggregateAs(name)]),
  ),
  lag: neighbour('lag'),
  lead: neighbour('lead'),
  first_value: aggregateAs('first_value', scalars),
  last_value: aggregateAs('last_value', scalars),
};
