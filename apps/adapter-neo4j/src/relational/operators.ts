import { type AggregateCall, type Call, type OperatorSupport, wordOf, type Folding } from '@trivium/algebra';
import { isList, isNumber, type TypeKind, type Value } from '@trivium/values';
import { quoteName } from '../quote';
import { isAmong } from './facets';
import { raise } from './guards';
import { translateLike } from './like';
import type { Statement, Term } from './statement';

const integers: readonly TypeKind[] = ['tinyint', 'smallint', 'integer', 'bigint'];

/** The kinds that compare in Cypher as in SQL, once NaN is seen to. */
const exactKinds: readonly TypeKind[] = ['null', 'boolean', ...integers, 'text', 'date', 'timestamp'];
export const comparableKinds: readonly TypeKind[] = [...exactKinds, 'double'];

export interface Site {
  readonly call: Call;
  /** The LOWER or UPPER that the first argument stood in. */
  readonly folding?: Folding;
  readonly statement: Statement;
  /** An argument, checked to be of its type. */
  readonly arg: (index: number) => string;
  readonly args: () => string[];
  /** An argument as it is stored. */
  readonly stored: (index: number) => string;
  readonly term: (index: number) => Term;
  /** For a body that names its arguments more than once: each is still written, and evaluated, once. */
  readonly using: (body: (...names: string[]) => string) => string;
}

export interface Rendering<S> extends OperatorSupport {
  readonly render: (site: S) => string;
}

const infix = (symbol: string, kinds: readonly TypeKind[]): Rendering<Site> => ({
  args: [kinds],
  render: ({ args }) => `(${args().join(` ${symbol} `)})`,
});

const onFloats = (body: (left: string, right: string) => string): Rendering<Site> => ({
  args: [['double']],
  render: ({ using }) => using(body),
});

/** In SQL, NaN equals itself and is above every other number. In Cypher every comparison with it is false. */
const floatEquals = (a: string, b: string): string => `(${a} = ${b} OR (isNaN(${a}) AND isNaN(${b})))`;
const floatLess = (a: string, b: string): string => `(${a} < ${b} OR (isNaN(${b}) AND NOT isNaN(${a})))`;

const isInfinite = (value: string): string => `abs(${value}) = Infinity`;

const checkedFloat = (symbol: string, a: string, b: string): string =>
  `CASE WHEN ${isInfinite(`${a} ${symbol} ${b}`)} AND NOT ${isInfinite(a)} AND NOT ${isInfinite(b)} ` +
  `THEN ${raise('overflow', a)} ELSE ${a} ${symbol} ${b} END`;

/** Cypher's integers are BIGINTs, and fail on overflow as SQL's do. */
const arithmetic = (symbol: string): Rendering<Site>[] => [
  infix(symbol, ['bigint']),
  onFloats((a, b) => checkedFloat(symbol, a, b)),
];

/** A value that Cypher compares at least as generously as SQL does, or else undefined. */
function plainForm(value: Value): Value | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || typeof value === 'bigint')
    return value;
  const number = isNumber(value) ? Number(String(value)) : NaN;
  return Math.abs(number) < Number.MAX_SAFE_INTEGER ? number : undefined;
}

/** On a property of mixed types, a filter that may keep too many rows. The gateway has the last word. */
const loosely = (symbol: string): Rendering<Site> => ({
  args: [['any'], ['any', 'array']],
  simpleFilterOnly: true,
  inexact: true,
  render({ call, statement, stored }) {
    const items = call.args.slice(1).map((arg) => statement.evaluate(arg));
    const given = call.operator === 'in' ? items : (items[0] ?? null);
    const values = (symbol === 'IN' && isList(given) ? given : [given]).map(plainForm);
    if (!values.every((value) => value !== undefined)) return 'true';
    const comparison = `${stored(0)} ${symbol} ${statement.bind(symbol === 'IN' ? values : (values[0] ?? null))}`;
    // Only NaN differs from itself.
    return symbol === '>=' ? `(${comparison} OR ${stored(0)} <> ${stored(0)})` : `(${comparison})`;
  },
});

function like({ call, statement, arg, folding }: Site): string {
  const [pattern, escape] = call.args.slice(1).map((each) => statement.evaluate(each));
  if (typeof pattern !== 'string' || escape === null) return 'null';
  const { prefix, regex } = translateLike(pattern, typeof escape === 'string' ? escape : undefined, folding);
  const matches = `${arg(0)} =~ ${statement.bind(regex)}`;
  return prefix ? `(${arg(0)} STARTS WITH ${statement.bind(prefix)} AND ${matches})` : `(${matches})`;
}

/** The fields of EXTRACT, from a LOCAL DATETIME. */
const timeFields: Readonly<Record<string, (time: string) => string>> = {
  millennium: (t) => `toInteger(ceil(${t}.year / 1000.0))`,
  century: (t) => `toInteger(ceil(${t}.year / 100.0))`,
  decade: (t) => `toInteger(floor(${t}.year / 10.0))`,
  isoyear: (t) => `${t}.weekYear`,
  doy: (t) => `${t}.ordinalDay`,
  isodow: (t) => `${t}.dayOfWeek`,
  dow: (t) => `${t}.dayOfWeek % 7 + 1`,
  millisecond: (t) => `${t}.second * 1000 + ${t}.millisecond`,
  microsecond: (t) => `${t}.second * 1000000 + ${t}.microsecond`,
  epoch: (t) => `datetime({datetime: ${t}, timezone: 'UTC'}).epochSeconds`,
};

function extract({ call, statement, arg }: Site): string {
  const [field, time] = [wordOf(call.args[0]) ?? '', statement.variable()];
  const value = call.args[1]?.type.kind === 'date' ? `localdatetime.truncate('day', ${time})` : time;
  return `[${time} IN [${arg(1)}] WHERE ${time} IS NOT NULL | ${timeFields[field]?.(value) ?? `${value}.${quoteName(field)}`}][0]`;
}

function caseOf({ args }: Site): string {
  const all = args();
  const branches = all.flatMap((result, index) => (index % 2 === 1 ? [`WHEN ${all[index - 1]} THEN ${result}`] : []));
  return `CASE ${branches.join(' ')} ELSE ${all.at(-1)} END`;
}

const amongConstants: Rendering<Site> = {
  constantsFrom: 1,
  render: ({ call, term, statement }) => isAmong(call, term(0), statement),
};

/**
 * No operator here makes new text: Neo4j orders stored text and parameters by code point, but computed text by UTF-16
 * code unit. The keys are also what the adapter declares.
 */
export const scalarOperators: Readonly<Record<string, readonly Rendering<Site>[]>> = {
  and: [infix('AND', ['boolean', 'null'])],
  or: [infix('OR', ['boolean', 'null'])],
  not: [{ args: [['boolean']], render: ({ arg }) => `(NOT ${arg(0)})` }],
  is_true: [{ args: [['boolean']], render: ({ arg }) => `coalesce(${arg(0)}, false)` }],
  is_false: [{ args: [['boolean']], render: ({ arg }) => `coalesce(NOT ${arg(0)}, false)` }],
  is_null: [{ render: ({ stored }) => `(${stored(0)} IS NULL)` }],
  is_not_null: [{ render: ({ stored }) => `(${stored(0)} IS NOT NULL)` }],

  '=': [infix('=', exactKinds), onFloats(floatEquals), loosely('=')],
  '<>': [infix('<>', exactKinds), onFloats((a, b) => `(NOT ${floatEquals(a, b)})`)],
  '<': [infix('<', exactKinds), onFloats(floatLess), loosely('<=')],
  '>': [infix('>', exactKinds), onFloats((a, b) => floatLess(b, a)), loosely('>=')],
  '<=': [infix('<=', exactKinds), onFloats((a, b) => `(NOT ${floatLess(b, a)})`), loosely('<=')],
  '>=': [infix('>=', exactKinds), onFloats((a, b) => `(NOT ${floatLess(a, b)})`), loosely('>=')],
  is_distinct_from: [
    {
      args: [exactKinds],
      render: ({ using }) => using((a, b) => `coalesce(${a} <> ${b}, ${a} IS NOT NULL OR ${b} IS NOT NULL)`),
    },
  ],
  // Neo4j 5 merges the INs of a WHERE whose lists are written out, and fails if one holds another. The slice hides the list.
  in: [
    { args: [exactKinds], render: ({ arg, args }) => `(${arg(0)} IN [${args().slice(1).join(', ')}][0..])` },
    loosely('IN'),
  ],
  in_array: [
    { args: [exactKinds, ['array']], constantsFrom: 1, render: ({ arg }) => `(${arg(0)} IN ${arg(1)})` },
    loosely('IN'),
  ],
  jsonb_is: [amongConstants],
  jsonb_in: [amongConstants],

  case: [{ args: [comparableKinds], render: caseOf }],
  coalesce: [{ args: [comparableKinds], render: ({ args }) => `coalesce(${args().join(', ')})` }],
  cast: [
    { args: [integers], result: ['bigint'], render: ({ arg }) => arg(0) },
    { args: [integers], result: ['double'], render: ({ arg }) => `toFloat(${arg(0)})` },
    { args: [comparableKinds], result: ['any'], render: ({ arg }) => arg(0) },
  ],

  '+': arithmetic('+'),
  '-': arithmetic('-'),
  '*': arithmetic('*'),
  '/': [
    // The least integer over -1 would wrap around.
    {
      args: [['bigint']],
      render: ({ using }) => using((a, b) => `CASE WHEN ${b} = -1 THEN ${a} * -1 ELSE ${a} / ${b} END`),
    },
    onFloats(
      (a, b) => `CASE WHEN ${b} = 0 AND NOT isNaN(${a}) THEN ${raise('zero', a)} ELSE ${checkedFloat('/', a, b)} END`,
    ),
  ],
  '%': [infix('%', ['bigint'])],
  negate: [{ args: [['bigint', 'double']], render: ({ arg }) => `(${arg(0)} * -1)` }],
  abs: [
    {
      args: [['bigint', 'double']],
      render: ({ using }) => using((a) => `CASE WHEN ${a} < 0 THEN ${a} * -1 ELSE abs(${a}) END`),
    },
  ],

  ceil: [{ args: [['double']], render: ({ arg }) => `ceil(${arg(0)})` }],
  floor: [{ args: [['double']], render: ({ arg }) => `floor(${arg(0)})` }],
  extract: [{ args: [['text'], ['date', 'timestamp']], render: extract }],

  like: [{ args: [['text']], constantsFrom: 1, foldsCase: true, render: like }],
  starts_with: [infix('STARTS WITH', ['text'])],
  ends_with: [infix('ENDS WITH', ['text'])],
  char_length: [{ args: [['text']], render: ({ arg }) => `size(${arg(0)})` }],
};

export interface AggregateSite {
  readonly call: AggregateCall;
  /** Computes a Cypher aggregate of the call's argument, and gives the variable that holds it. */
  readonly apply: (name: string) => string;
}

const plainly = (name: string, kinds: readonly TypeKind[]): Rendering<AggregateSite>[] => [
  { args: [kinds], render: ({ apply }) => apply(name) },
];

/** Cypher's sum of no values is 0, and its sum of integers turns into a float when it overflows. */
function sum({ call, apply }: AggregateSite): string {
  const [count, total] = [apply('count'), apply('sum')];
  const overflow =
    call.column.type.kind === 'bigint' ? ` WHEN ${total} IS :: FLOAT THEN ${raise('overflow', total)}` : '';
  return `CASE WHEN ${count} = 0 THEN null${overflow} ELSE ${total} END`;
}

function average({ apply }: AggregateSite): string {
  const [count, total] = [apply('count'), apply('sum')];
  return `CASE WHEN ${count} > 0 THEN toFloat(${total}) / ${count} END`;
}

export const aggregateOperators: Readonly<Record<string, readonly Rendering<AggregateSite>[]>> = {
  count: plainly('count', comparableKinds),
  sum: [{ args: [[...integers, 'double']], render: sum }],
  avg: [{ args: [[...integers, 'double']], render: average }],
  min: plainly('min', comparableKinds),
  max: plainly('max', comparableKinds),
  any_value: plainly('min', comparableKinds),
  bool_and: plainly('min', ['boolean']),
  bool_or: plainly('max', ['boolean']),
};
