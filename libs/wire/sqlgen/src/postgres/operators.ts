import { type Expr, isChar, isWidening, wordOf } from '@trivium/algebra';
import { type DataType, isInteger, isJson, type TypeKind } from '@trivium/values';
import {
  commonOperators,
  floats,
  infix,
  integers,
  native,
  natives,
  numbers,
  scalars,
  scaleOf,
  times,
  typeAt,
} from '../common';
import type { CallSite, Dialect, Rendering, Renderings } from '../dialect';
import { castTo, invoke, list, nth, raw, type Sql, sql } from '../sql';
import { postgresJsonOperators } from './json';
import { bareTypeName, postgresTypeName } from './types';

export const comparable: readonly TypeKind[] = [...scalars, 'interval'];

const UUID = raw(`'^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'`);
const NIL_UUID = raw(`'00000000-0000-0000-0000-000000000000'`);

const asUuid = (text: Sql): Sql =>
  sql`cast(case when ${text} ~ ${UUID} then ${text} when ${text} is not null then ${NIL_UUID} end as uuid)`;

const castOperand = (expr: Expr): Expr | undefined =>
  expr.kind === 'call' && expr.operator === 'cast' ? expr.args[0] : undefined;

/** PostgreSQL compares integers of any sizes by index, which a cast would prevent. */
function operand(site: CallSite, index: number): Sql {
  const expr = nth(site.call.args, index);
  const inner = castOperand(expr);
  return inner && isInteger(inner.type) && isInteger(expr.type) && isWidening(inner.type, expr.type)
    ? site.render(inner)
    : site.arg(index);
}

/** A column that is text to us, with the way to make a text one of its own type, so that its index can be used. */
function indexedForm(site: CallSite, expr: Expr): { column: Sql; convert: (text: Sql) => Sql } | undefined {
  const stored = site.storedColumn(expr);
  if (stored?.field.nativeType === 'uuid') return { column: stored.sql, convert: asUuid };
  const padded = castOperand(expr);
  const isTrimmed =
    padded?.kind === 'column' && isChar(padded.type) && expr.type.kind === 'text' && expr.type.length === undefined;
  return isTrimmed ? { column: site.render(padded), convert: (text) => castTo(text, 'bpchar') } : undefined;
}

function equals(site: CallSite): Sql {
  const [left, right] = site.call.args.map((arg) => site.storedColumn(arg));
  if (left?.field.nativeType === 'uuid' && right?.field.nativeType === 'uuid') return sql`(${left.sql} = ${right.sql})`;
  const exact = sql`(${operand(site, 0)} = ${operand(site, 1)})`;
  const side = site.call.args.findIndex((arg) => indexedForm(site, arg));
  const form = side < 0 ? undefined : indexedForm(site, nth(site.call.args, side));
  const other = site.call.args[1 - side]?.kind;
  if (!form || (other !== 'literal' && other !== 'parameter')) return exact;
  return sql`(${form.column} = ${form.convert(site.arg(1 - side))} and ${exact})`;
}

function isAnyOf(site: CallSite, exact: Sql, array: () => Sql | undefined): Sql {
  const form = indexedForm(site, nth(site.call.args, 0));
  const items = form && array();
  if (!form || !items) return exact;
  return sql`(${form.column} = any(array(select ${form.convert(raw('item'))} from unnest(${items}) as item)) and ${exact})`;
}

/** Division alone keeps too few digits, and rounds before we do. */
export function decimalQuotient(dividend: Sql, divisor: Sql, type: DataType): Sql {
  const digits = scaleOf(type) + 1;
  return castTo(
    sql`div(${dividend} * ${raw(`1e${digits}`)}, ${divisor}) * ${raw(`1e-${digits}`)}`,
    postgresTypeName(type),
  );
}

/** Through text, a float is rounded as the decimal that it prints as. */
const toPlaces = (name: string): readonly Rendering<CallSite>[] => [
  {
    args: [['decimal'], integers],
    render({ arg, call }) {
      const isOpen = call.type.kind === 'decimal' && call.type.precision === undefined;
      return castTo(
        invoke(
          name,
          arg(0),
          isOpen ? sql`coalesce(least(${arg(1)}, scale(${arg(0)})) + 0 * ${arg(1)}, ${arg(1)})` : arg(1),
        ),
        postgresTypeName(call.type),
      );
    },
  },
  {
    args: [['double'], integers],
    render: ({ arg }) => castTo(invoke(name, sql`cast(cast(${arg(0)} as text) as numeric)`, arg(1)), 'float8'),
  },
];

const keepingType = (name: string): Rendering<CallSite> => ({
  args: [numbers],
  render: ({ arg, call }) => castTo(invoke(name, arg(0)), bareTypeName(call.type)),
});

function toInteger(site: CallSite): Sql {
  const [from, to] = [typeAt(site, 0), site.call.type];
  const whole =
    from.kind === 'boolean'
      ? castTo(site.arg(0), 'integer')
      : isInteger(from)
        ? site.arg(0)
        : invoke('trunc', from.kind === 'text' ? castTo(site.arg(0), 'numeric') : site.arg(0));
  // There is no TINYINT, but 256 of one overflow a SMALLINT just where it would.
  if (to.kind === 'tinyint') return sql`cast(cast(cast(${whole} as integer) * 256 as smallint) / 256 as smallint)`;
  return castTo(whole, bareTypeName(to));
}

/** PostgreSQL would read 'today' by the server's own clock. This spoils such text. */
const withoutClock = (text: Sql): Sql =>
  sql`regexp_replace(${text}, 'now|today|tomorrow|yesterday', 'the time of the server', 'i')`;

/** PostgreSQL would round the fraction, and so could change the day. */
function toTime({ arg, call: { type, args } }: CallSite): Sql {
  const value = castTo(args[0]?.type.kind === 'text' ? withoutClock(arg(0)) : arg(0), bareTypeName(type));
  const precision = 'precision' in type ? (type.precision ?? 6) : 6;
  if (precision >= 6) return value;
  const timestamp = type.kind === 'time' ? sql`(date '2000-01-01' + ${value})` : value;
  return castTo(
    sql`date_bin(${raw(`'${10 ** (6 - precision)} microseconds'`)}, ${timestamp}, timestamp '2000-01-01')`,
    type.kind,
  );
}

const plainCast = ({ arg, call }: CallSite): Sql => castTo(arg(0), postgresTypeName(call.type));

/** JSON's null is no integer. */
const roundingCast = (site: CallSite): Sql =>
  castTo(
    isJson(typeAt(site, 0)) ? sql`cast(nullif(${site.arg(0)}, 'null') as numeric)` : site.arg(0),
    bareTypeName(site.call.type),
  );

const casts: readonly Rendering<CallSite>[] = [
  { args: [['null']], render: ({ call }) => castTo(raw('null'), bareTypeName(call.type)) },
  { args: [[...numbers, 'text', 'boolean']], result: integers, render: toInteger },
  { args: [[...numbers, 'text']], result: [...floats, 'decimal'], render: plainCast },
  { args: [integers], result: ['boolean'], render: ({ arg }) => sql`(${arg(0)} <> 0)` },
  { args: [['text']], result: ['boolean'], render: plainCast },
  { args: [['boolean', ...numbers, 'text', 'date', 'time']], result: ['text'], render: plainCast },
  // A timestamptz column would print its zone.
  {
    args: [['timestamp']],
    result: ['text'],
    render: ({ arg, call }) => castTo(castTo(arg(0), 'timestamp'), postgresTypeName(call.type)),
  },
  { args: [['text', ...times]], result: times, render: toTime },
];

function extract({ arg, call }: CallSite): Sql {
  const field = wordOf(call.args[0]) ?? '';
  const value = call.args[1]?.type.kind === 'date' ? castTo(arg(1), 'timestamp') : arg(1);
  const part = sql`floor(extract(${raw(field)} from ${value}))`;
  // PostgreSQL counts Sunday as 0, and gives an infinite year for an infinite date.
  return castTo(sql`nullif(nullif(${part}, 'infinity'), '-infinity')${raw(field === 'dow' ? ' + 1' : '')}`, 'bigint');
}

function wholeMonths({ arg }: CallSite): Sql {
  const index = (time: Sql): Sql => sql`cast(extract(year from ${time}) * 12 + extract(month from ${time}) as integer)`;
  const months = sql`(${index(raw('b'))} - ${index(raw('a'))})`;
  const whole = sql`${months} - cast(a + ${months} * interval '1 month' > b as integer)`;
  const ends = sql`select least(x, y) as a, greatest(x, y) as b, case when x <= y then 1 when x > y then -1 end as direction`;
  return sql`(select cast((${whole}) * direction as bigint) from (${ends} from (select ${arg(0)} as x, ${arg(1)} as y) as given) as ends)`;
}

/** PostgreSQL compares only arrays of the very same type. */
const ofArrays = (symbol: string): Rendering<CallSite> => ({
  render: (site) =>
    sql`(${list(
      site.args().map((array) => castTo(array, bareTypeName(typeAt(site, 0)))),
      ` ${symbol} `,
    )})`,
});

const SMALL_LETTERS = 'abcdefghijklmnopqrstuvwxyz';
const CAPITALS = SMALL_LETTERS.toUpperCase();

/** In the collation C, only ASCII letters have a case, and changing it is ten times quicker than a TRANSLATE. */
function translate({ arg, args, call }: CallSite): Sql {
  const [from, to] = call.args.slice(1).map((each) => (each.kind === 'literal' ? each.value : undefined));
  const isUpper = from === SMALL_LETTERS && to === CAPITALS;
  if (!isUpper && !(from === CAPITALS && to === SMALL_LETTERS)) return invoke('translate', ...args());
  return invoke(isUpper ? 'upper' : 'lower', sql`${arg(0)} collate "C"`);
}

const matching = (keyword: string): Rendering<CallSite> => ({
  render: ({ arg, call }) => sql`(${arg(0)} ${raw(keyword)} ${arg(1)} escape ${call.args[2] ? arg(2) : raw("''")})`,
});

/** @param caseCollation one that maps case by Unicode's simple rules, whatever the database's locale */
export function postgresOperators(ordered: Dialect['ordered'], caseCollation: Sql | undefined): Renderings<CallSite> {
  const inOrder = (site: CallSite): Sql[] =>
    site.call.args.map(({ type }, index) => ordered(operand(site, index), type));
  const ordering = (symbol: string): Rendering<CallSite> => ({
    args: [comparable],
    render: (site) => sql`(${list(inOrder(site), ` ${symbol} `)})`,
  });
  const extreme = (name: string): Rendering<CallSite> => ({
    args: [comparable],
    render: (site) => castTo(invoke(name, ...inOrder(site)), bareTypeName(site.call.type)),
  });
  const casing = (name: string): Rendering<CallSite>[] =>
    caseCollation
      ? [{ render: ({ arg }) => sql`(${invoke(name, sql`${arg(0)} collate ${caseCollation}`)} collate "C")` }]
      : [];
  return {
    ...commonOperators,
    ...postgresJsonOperators,
    '=': { args: [comparable], render: equals },
    '<>': infix('<>', comparable),
    '<': ordering('<'),
    '<=': ordering('<='),
    '>': ordering('>'),
    '>=': ordering('>='),
    is_distinct_from: infix('is distinct from', comparable),
    in: {
      args: [comparable],
      render(site) {
        const items = list(site.args().slice(1));
        const isConstant = site.call.args.slice(1).every(({ kind }) => kind === 'literal' || kind === 'parameter');
        return isAnyOf(site, sql`(${operand(site, 0)} in (${items}))`, () =>
          isConstant ? sql`array[${items}]` : undefined,
        );
      },
    },
    in_array: {
      args: [comparable, ['array']],
      render: (site) =>
        isAnyOf(site, sql`(${operand(site, 0)} = any(${site.arg(1)}))`, () => sql`coalesce(${site.arg(1)}, '{null}')`),
    },
    nullif: native('nullif', comparable),
    greatest: extreme('greatest'),
    least: extreme('least'),
    cast: casts,
    postgres_cast: [
      { args: [[...floats, 'text']], result: ['smallint', 'integer', 'bigint'], render: roundingCast },
      { args: [['text']], result: ['date'], render: toTime },
    ],

    '+': infix('+', numbers),
    '-': infix('-', numbers),
    '*': infix('*', numbers),
    '/': [
      infix('/', [...integers, ...floats]),
      { args: [['decimal']], render: ({ arg, call }) => decimalQuotient(arg(0), arg(1), call.type) },
    ],
    '%': infix('%', [...integers, 'decimal']),
    negate: { args: [[...numbers, 'interval']], render: ({ arg }) => sql`(- ${arg(0)})` },
    abs: native('abs', numbers),
    sign: { args: [numbers], render: (site) => sql`cast(sign(${site.arg(0)}) as integer)` },
    ceil: keepingType('ceil'),
    floor: keepingType('floor'),
    round: toPlaces('round'),
    round_even: native('round'),
    truncate: toPlaces('trunc'),
    ...natives('power sqrt exp ln log10 sin cos tan cot asin acos degrees radians'),
    ...natives('gcd lcm sinh cosh tanh asinh acosh atanh'),
    '#': infix('#'),
    rand: { args: [[]], render: () => raw('random()') },

    '||': infix('||', ['text', 'binary']),
    ...natives('concat_ws octet_length lpad rpad left right repeat reverse split_part chr'),
    upper: casing('upper'),
    lower: casing('lower'),
    initcap: casing('initcap'),
    translate: { render: translate },
    substring: native('substr'),
    overlay: native('overlay'),
    trim: native('btrim'),
    ends_with: { render: ({ arg }) => sql`starts_with(reverse(${arg(0)}), reverse(${arg(1)}))` },
    plain_match: caseCollation
      ? {
          render: ({ arg, call }) =>
            sql`((${arg(0)} collate ${caseCollation}) ${raw(wordOf(call.args[2]) ? '~*' : '~')} ${arg(1)})`,
        }
      : [],
    like: matching('like'),
    similar_to: matching('similar to'),

    extract: { args: [['text'], times], render: extract },
    date_trunc: native('date_trunc'),
    ...natives('make_date make_interval justify_days justify_hours justify_interval'),
    age: { render: (site) => invoke('age', ...site.args().map((time) => castTo(time, 'timestamp'))) },
    whole_months: { render: wholeMonths },
    interval_micros: {
      render: ({ arg }) =>
        sql`cast(extract(epoch from ${arg(0)} - date_trunc('month', ${arg(0)})) * 1000000 as bigint)`,
    },
    interval_days: { render: ({ arg }) => sql`cast(extract(day from ${arg(0)}) as bigint)` },
    to_zone: { render: ({ arg }) => sql`(cast(${arg(0)} as timestamp) at time zone 'UTC' at time zone ${arg(1)})` },
    from_zone: { render: ({ arg }) => sql`(cast(${arg(0)} as timestamp) at time zone ${arg(1)} at time zone 'UTC')` },
    add_interval: infix('+'),
    add_days: infix('+'),
    days_between: { render: ({ arg }) => sql`(${arg(1)} - ${arg(0)})` },
    time_between: { render: ({ arg }) => sql`(${arg(1)} - ${arg(0)})` },
    multiply_interval: infix('*'),
    divide_interval: infix('/'),

    array: {
      args: [comparable],
      render: (site) => castTo(sql`array[${list(site.args())}]`, bareTypeName(site.call.type)),
    },
    // PostgreSQL's own counts the elements of every dimension, and an array of its may start at any position.
    cardinality: {
      render: ({ arg }) => sql`coalesce(array_length(${arg(0)}, 1), cardinality(${arg(0)}))`,
    },
    item: {
      args: [['array'], integers],
      result: scalars,
      render: ({ arg }) => sql`(${arg(0)})[array_lower(${arg(0)}, 1) - 1 + ${arg(1)}]`,
    },
    has_all: ofArrays('@>'),
    has_any: ofArrays('&&'),
    string_to_array: native('string_to_array'),
  };
}
