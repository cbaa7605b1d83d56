import { columnsUsedBy, type Expr, isChar, isWidening, patternToRegex, posixAsRe2, wordOf } from '@trivium/algebra';
import { type DataType, Interval, isInteger, type TypeKind, types, zoneOf } from '@trivium/values';
import {
  commonOperators,
  floats,
  infix,
  integers,
  native,
  natives,
  numberOf,
  numbers,
  scalars,
  scaleOf,
  times,
  typeAt,
} from '../common';
import type { CallSite, Renderer, Rendering, Renderings } from '../dialect';
import { weightOf } from '../inlining';
import { castTo, invoke, list, nth, raw, type Sql, sql } from '../sql';
import { callHost, guarded, guardedSql, sharing } from './host';
import { asFloat, numericOperators } from './numeric';
import { stored } from './types';

const exact: readonly TypeKind[] = [...integers, 'decimal'];

/** From here on, a list is a table to join. */
const MAX_COMPARED_ITEMS = 32;
const MAX_REWRITTEN_BRANCHES = 32;

export const elementsOf = (array: Expr, element: DataType, renderer: Renderer): Sql =>
  callHost(
    renderer,
    { operator: 'elements', args: [{ type: array.type }], type: element },
    [renderer.render(array)],
    true,
  );

/** An interval that DuckDB can work out by itself, as one of its own: a literal, perhaps negated or times an integer. */
export function nativeInterval(expr: Expr, renderer: Renderer, factor = raw(1)): Sql | undefined {
  if (expr.kind === 'literal' && expr.value instanceof Interval) {
    const { months, micros } = expr.value;
    const rest = sql`to_microseconds(${castTo(raw(micros), 'bigint')} * ${factor})`;
    return months === 0 ? rest : sql`(to_months(cast(${raw(months)} * ${factor} as integer)) + ${rest})`;
  }
  if (expr.kind !== 'call' || !expr.args[0]) return undefined;
  if (expr.operator === 'negate') return nativeInterval(expr.args[0], renderer, sql`(- ${factor})`);
  const multiplier = expr.operator === 'multiply_interval' ? expr.args[1] : undefined;
  const count = multiplier?.kind === 'call' && multiplier.operator === 'cast' ? multiplier.args[0] : undefined;
  if (!count || !isInteger(count.type) || weightOf(count) === Infinity) return undefined;
  return nativeInterval(expr.args[0], renderer, sql`(${factor} * ${renderer.render(count)})`);
}

function toText(site: CallSite): Sql {
  const { type } = site.call;
  const text = isChar(typeAt(site, 0)) ? sql`rtrim(${site.arg(0)}, ' ')` : castTo(site.arg(0), 'varchar');
  if (type.kind !== 'text' || type.length === undefined) return text;
  return isChar(type) ? sql`rpad(${text}, ${raw(type.length)}, ' ')` : invoke('left', text, raw(type.length));
}

function toDecimal(site: CallSite): Sql {
  const { type } = site.call;
  const precision = type.kind === 'decimal' && !isWidening(typeAt(site, 0), type) ? type.precision : undefined;
  return stored(precision ? castTo(site.arg(0), `decimal(${precision}, ${scaleOf(type)})`) : site.arg(0), type);
}

const casts: readonly Rendering<CallSite>[] = [
  { args: [['null']], render: ({ call }) => stored(raw('null'), call.type) },
  {
    args: [[...integers, 'boolean']],
    result: integers,
    render: ({ arg, call }) => stored(castTo(arg(0), call.type.kind), call.type),
  },
  {
    args: [numbers],
    result: integers,
    render: ({ arg, call }) => stored(castTo(invoke('trunc', arg(0)), call.type.kind), call.type),
  },
  { args: [numbers], result: floats, render: ({ arg, call }) => asFloat(arg(0), call.type) },
  { args: [exact], result: ['decimal'], render: toDecimal },
  { args: [['boolean', ...exact, 'text', ...times]], result: ['text'], render: toText },
  {
    args: [times],
    result: times,
    render: ({ arg, call: { type } }) =>
      'precision' in type && (type.precision ?? 6) < 6 ? undefined : stored(arg(0), type),
  },
];

const isIn = (value: Sql, items: Sql): Sql => sql`(${value} in (select unnest(${items})))`;

/** DuckDB rewrites an OR at the top of a filter in quadratic time. `> false` hides a long one, and keeps all three values. */
function disjunction(site: CallSite): Sql {
  const branches = sql`(${list(site.args(), ' or ')})`;
  return site.call.args.length > MAX_REWRITTEN_BRANCHES ? sql`(${branches} > false)` : branches;
}

function inList(site: CallSite): Sql {
  const items = site.call.args.slice(1);
  const values = items.flatMap((item) => (item.kind === 'literal' ? [item.value] : []));
  const type = typeAt(site, 0);
  if (values.length <= MAX_COMPARED_ITEMS || values.length < items.length || type.kind !== 'text') {
    return sql`(${site.arg(0)} in (${list(site.args().slice(1))}))`;
  }
  return isIn(site.arg(0), castTo(site.placeholder({ kind: 'list', values, type }), 'varchar[]'));
}

function inArray(site: CallSite): Sql | undefined {
  const array = nth(site.call.args, 1);
  if (
    weightOf(array) > 1 ||
    array.kind === 'column' ||
    array.type.kind !== 'array' ||
    array.type.element.kind === 'decimal'
  )
    return undefined;
  return sql`(case when ${site.arg(1)} is not null then ${isIn(site.arg(0), elementsOf(array, array.type.element, site))} end)`;
}

function extract({ arg, call }: CallSite): Sql {
  const field = wordOf(call.args[0]) ?? '';
  if (field === 'epoch') return castTo(sql`floor(epoch(${arg(1)}))`, 'bigint');
  return sql`(extract(${raw(field)} from ${arg(1)})${raw(field === 'dow' ? ' + 1' : '')})`;
}

function microsBetween(site: CallSite): Sql | undefined {
  const between = nth(site.call.args, 0);
  if (between.kind !== 'call' || between.operator !== 'time_between') return undefined;
  return invoke('date_diff', raw("'microsecond'"), ...between.args.map((arg) => site.render(arg)));
}

/** DuckDB's own matcher backtracks at each %; RE2 takes linear time. */
function like(site: CallSite): Sql | undefined {
  const [pattern, escape] = [wordOf(site.call.args[1]), site.call.args[2] ? wordOf(site.call.args[2]) : ''];
  if (pattern === undefined || escape === undefined) return undefined;
  const isSimple = pattern.split('%').length <= (pattern.includes('_') ? 2 : 3);
  if (escape === '' && isSimple) return sql`(${site.arg(0)} like ${site.arg(1)})`;
  const regex = site.placeholder({
    kind: 'constant',
    value: patternToRegex(pattern, escape, false),
    type: types.text,
  });
  return invoke('regexp_matches', site.arg(0), stored(regex, types.text));
}

/** A series with constant bounds and a literal step, as a table that DuckDB streams. */
export function seriesOf(array: Expr, renderer: Renderer): Sql | undefined {
  const [start, stop, step] = array.kind === 'call' && array.operator === 'generate_series' ? array.args : [];
  if (!start || !stop || step?.kind !== 'literal' || columnsUsedBy(array).size > 0 || weightOf(array) === Infinity)
    return undefined;
  if (start.kind === 'call' || stop.kind === 'call') return undefined;
  if (isInteger(start.type))
    return numberOf(step)
      ? invoke('generate_series', ...[start, stop, step].map((arg) => castTo(renderer.render(arg), 'bigint')))
      : undefined;
  const isForward = step.value instanceof Interval && step.value.months === 0 && step.value.micros > 0n;
  const stride = isForward && (zoneOf(start.type) ?? 'UTC') === 'UTC' ? nativeInterval(step, renderer) : undefined;
  return stride && invoke('generate_series', renderer.render(start), renderer.render(stop), stride);
}

const comparison = (symbol: string): Rendering<CallSite> => infix(symbol, scalars);

/** What is not here is evaluated in the host. */
export const duckDbOperators: Renderings<CallSite> = {
  ...commonOperators,
  ...numericOperators,
  ...Object.fromEntries(['=', '<>', '<', '<=', '>', '>='].map((symbol) => [symbol, comparison(symbol)])),
  is_distinct_from: comparison('is distinct from'),
  or: { render: disjunction },
  in: { args: [scalars], render: inList },
  in_array: { args: [scalars, ['array']], render: inArray },
  nullif: { args: [scalars], render: (site) => sharing(site, site.call.args, (a, b) => invoke('nullif', a, b)) },
  greatest: native('greatest', scalars),
  least: native('least', scalars),
  cast: casts,
  postgres_cast: {
    args: [floats],
    result: integers,
    render: ({ arg, call }) => stored(castTo(arg(0), call.type.kind), call.type),
  },
  /** From the text of a decimal that is known to fit. */
  read_decimal: { render: ({ arg, call }) => stored(arg(0), call.type) },

  /** A decimal with places, without the zeros that only its storage gave it. */
  trimmed_text: { render: ({ arg }) => sql`rtrim(rtrim(cast(${arg(0)} as varchar), '0'), '.')` },

  '||': infix('||', ['text', 'binary']),
  ...natives('concat_ws lower trim left right ends_with'),
  octet_length: {
    render: (site) =>
      castTo(invoke(typeAt(site, 0).kind === 'text' ? 'strlen' : 'octet_length', site.arg(0)), 'integer'),
  },
  upper: guarded('upper', (text) => sql`contains(${text}, 'ß')`),
  substring: {
    render(site) {
      const [, start, length] = site.call.args;
      if ((numberOf(start) ?? 0) >= 1 && (!length || (numberOf(length) ?? -1) >= 0))
        return invoke('substring', ...site.args());
      return guardedSql(
        site,
        (_, from, count = raw(0)) => sql`${from} < 1 or ${count} < 0`,
        (...args) => invoke('substring', ...args),
      );
    },
  },
  split_part: guarded('split_part', (_, separator, index) => sql`${separator} = '' or ${index} = 0`),
  like: { render: like },
  plain_match: {
    render(site) {
      const { source } = posixAsRe2(wordOf(site.call.args[1]) ?? '', wordOf(site.call.args[2]) ?? '');
      const pattern = site.placeholder({ kind: 'constant', value: source, type: types.text });
      return invoke('regexp_matches', site.arg(0), stored(pattern, types.text));
    },
  },
  '#': native('xor'),

  extract: { args: [['text'], times], render: extract },
  date_trunc: {
    // DuckDB turns a comparison of a bare date_trunc into a range, or into FALSE, which is wrong for NULL.
    render: ({ arg, call }) =>
      stored(sql`greatest(date_trunc(${raw(`'${wordOf(call.args[0])}'`)}, ${arg(1)}))`, call.type),
  },
  interval_micros: { render: microsBetween },
  add_interval: {
    args: [['timestamp'], ['interval']],
    render(site) {
      const interval = nativeInterval(nth(site.call.args, 1), site);
      return interval && sql`(${site.arg(0)} + ${interval})`;
    },
  },
  add_days: infix('+'),
  days_between: {
    render: (site) =>
      guardedSql(
        site,
        (from, to) => sql`isinf(${from}) or isinf(${to})`,
        (from, to) => castTo(sql`${to} - ${from}`, 'integer'),
      ),
  },
};
