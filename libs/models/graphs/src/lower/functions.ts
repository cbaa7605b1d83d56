import { call, cast, type Expr, FALSE, literal, plainMatch, TRUE } from '@trivium/algebra';
import { collationOf, type DataType, Interval, isFloat, isInteger, isNumeric, types } from '@trivium/values';
import { allOf } from '../sources/source';
import { constantFor, kindsOf } from '../sources/tables/constants';
import { Duration } from '../temporal/duration';
import { NANOS_PER_DAY } from '../temporal/instant';
import { isStorableText } from '../values/graph-json';
import { kindOf } from '../values/value';
import { alike, isNullConstant, ofElements } from './comparisons';
import { asText } from './stored-properties';
import { hasName } from './stored-scans';
import {
  type Cell,
  columnOf,
  type ElementTerm,
  idPrefix,
  isRelationship,
  scalar,
  type Scalar,
  type Term,
  typed,
} from './term';

const text = (value: string): Expr => literal(value, types.text);
const integer = (value: number): Expr => literal(value, types.integer);
const ZERO = integer(0);

const literalTypes = {
  integer: types.bigint,
  float: types.double,
  string: types.text,
  boolean: types.boolean,
  date: types.date,
};

/** A constant becomes a literal of its own kind, if SQL has one. */
export function asScalar(term: Term | undefined): Scalar | undefined {
  if (term?.kind === 'property') return asScalar(term.exact);
  if (term?.kind !== 'constant') return term?.kind === 'scalar' ? term : undefined;
  const [, type] = Object.entries(literalTypes).find(([kind]) => kind === kindOf(term.value)) ?? [];
  const expr = type && constantFor(term.value, type);
  return expr && scalar(expr);
}

/** Cypher has only 64-bit numbers. */
export const widened = (expr: Expr): Expr =>
  isInteger(expr.type) ? cast(expr, types.bigint) : isFloat(expr.type) ? cast(expr, types.double) : expr;

const integerTest = ({ expr, isInteger: test }: Scalar): Expr => test ?? (isInteger(expr.type) ? TRUE : FALSE);

/** A float that is divided by zero is infinite, where SQL fails. */
function floatQuotient(dividend: Expr, divisor: Expr): Expr {
  const [a, b] = [cast(dividend, types.double), cast(divisor, types.double)];
  if (b.kind === 'literal' && b.value !== 0) return call('/', [a, b]);
  return call('case', [call('=', [b, ZERO]), call('*', [a, literal(Infinity, types.double)]), call('/', [a, b])]);
}

/** Beyond a thousand years, a date could leave the range that SQL has. */
const MAX_SHIFT_DAYS = 365_000;

function shifted({ expr }: Scalar, operator: string, { months, days, nanos }: Duration): Term | undefined {
  const length = Math.abs(months) * 31 + Math.abs(days) + Math.abs(Number(nanos / NANOS_PER_DAY));
  const fits = expr.type.kind === 'timestamp' ? nanos % 1000n === 0n : expr.type.kind === 'date' && nanos === 0n;
  if (!fits || length > MAX_SHIFT_DAYS || (operator !== '+' && operator !== '-')) return undefined;
  const sign = operator === '+' ? 1 : -1;
  const interval = Interval.of(sign * months, sign * days, (BigInt(sign) * nanos) / 1000n);
  const moved = call('add_interval', [cast(expr, types.timestamp), literal(interval, types.interval)]);
  return scalar(expr.type.kind === 'date' ? cast(moved, types.date) : moved);
}

export function arithmetic(operator: string, first: Term, second: Term): Term | undefined {
  const [left, right] = [asScalar(first), asScalar(second)];
  if (left && second.kind === 'constant' && second.value instanceof Duration)
    return shifted(left, operator, second.value);
  if (!left || !right) return undefined;
  const [a, b] = [widened(left.expr), widened(right.expr)];
  if (a.type.kind === 'text' && b.type.kind === 'text')
    return operator === '+' || operator === '||' ? scalar(call('||', [a, b])) : undefined;
  if (!isNumeric(a.type) || !isNumeric(b.type)) return undefined;
  const tests = [left, right].map(integerTest);
  if (tests.every((test) => test === TRUE))
    return '+-*/%'.includes(operator) ? scalar(call(operator, [a, b])) : undefined;
  const isInteger = tests.includes(FALSE) ? undefined : call('and', tests);
  if (operator === '/') return isInteger ? undefined : scalar(floatQuotient(a, b));
  return '+-*'.includes(operator) ? scalar(call(operator, [a, b]), isInteger) : undefined;
}

/** The result of the first test that holds, or else the last result. */
export function choice(tests: readonly Expr[], results: readonly Term[]): Scalar | undefined {
  const values = allOf(results, (result) =>
    isNullConstant(result) ? scalar(literal(null, types.null)) : asScalar(result),
  );
  const known = values?.filter(({ expr }) => expr.type.kind !== 'null') ?? [];
  const kinds = new Set(known.map(({ expr }) => kindsOf(expr.type)[0]));
  // A decimal stays exact, so it must not become a float, or gain places.
  const fractions = new Set(
    known.flatMap(({ expr: { type } }) => (type.kind === 'decimal' ? `${type.scale}` : isFloat(type) ? 'float' : [])),
  );
  if (!values || kinds.size !== 1 || fractions.size > 1) return undefined;
  const chosen = (exprs: readonly Expr[]): Expr =>
    call(
      'case',
      exprs.flatMap((expr, index) => [...tests.slice(index, index + 1), expr]),
    );
  const isMixed = fractions.size > 0 && known.some((value) => integerTest(value) !== FALSE);
  return scalar(chosen(values.map(({ expr }) => widened(expr))), isMixed ? chosen(values.map(integerTest)) : undefined);
}

const dateFields = new Map(
  Object.entries({
    year: 'year',
    quarter: 'quarter',
    month: 'month',
    week: 'week',
    weekyear: 'isoyear',
    day: 'day',
    ordinalday: 'doy',
    dayofweek: 'isodow',
  }),
);

export function component({ expr }: Scalar, name: string): Term | undefined {
  const key = name.toLowerCase();
  const isOfClock = ['hour', 'minute', 'second'].includes(key);
  const field = isOfClock ? key : dateFields.get(key);
  const fits = expr.type.kind === 'timestamp' || expr.type.kind === (isOfClock ? 'time' : 'date');
  return field && fits ? scalar(call('extract', [text(field), expr])) : undefined;
}

type Lower = (args: readonly Term[]) => Expr | Term | undefined;

const on =
  (
    fits: (type: Expr['type']) => boolean,
    apply: (subject: Scalar, others: readonly Term[]) => Expr | Term | undefined,
  ): Lower =>
  ([first, ...others]) => {
    const subject = typed(first);
    return subject?.kind === 'scalar' && fits(subject.expr.type) ? apply(subject, others) : undefined;
  };

const isText = ({ kind }: Expr['type']): boolean => kind === 'text';
const hasDate = ({ kind }: Expr['type']): boolean => kind === 'date' || kind === 'timestamp';

const onTexts =
  (test: (subject: Expr, part: Expr) => Expr): Lower =>
  (args) => {
    const [left, right] = args.map((arg) => (arg.kind === 'property' ? asText(arg) : arg));
    const operands = left && right && alike(left, right);
    return operands && isText(operands[0].type) ? test(...operands) : undefined;
  };

const ofStored =
  (read: (element: ElementTerm) => Expr | undefined): Lower =>
  ([element]) =>
    element?.kind === 'element' && element.stored ? read(element) : undefined;

function countOf(term: Term | undefined): number | undefined {
  const value = term?.kind === 'constant' ? term.value : undefined;
  return typeof value === 'bigint' && value >= 0n && value < 2n ** 30n ? Number(value) : undefined;
}

/** A tie goes towards positive infinity, and with places away from zero. No result is negative zero. */
function rounded(number: Expr, places: number): Expr {
  const value = cast(number, types.double);
  const two = literal(2, types.double);
  // Adding a half could round.
  const whole = call('ceil', [call('/', [call('floor', [call('*', [value, two])]), two])]);
  return call('+', [places > 0 ? call('round', [value, integer(places)]) : whole, ZERO]);
}

const textOf = (term: Term | undefined): string | undefined =>
  term?.kind === 'constant' && typeof term.value === 'string' && isStorableText(term.value) ? term.value : undefined;

/** A list that is an array of values that SQL compares as Cypher does. */
export function asArray(given: Term | undefined): (Cell & { readonly element: DataType }) | undefined {
  const term = typed(given);
  if (term?.kind !== 'cell' || term.expr.type.kind !== 'array') return undefined;
  const { dimension = 1, element } = term.expr.type;
  return dimension === 1 && kindsOf(element).length > 0 ? { ...term, element } : undefined;
}

function itemAt(list: Term | undefined, index: number | undefined): Expr | undefined {
  const array = asArray(list);
  return array && index !== undefined ? call('item', [array.expr, integer(index + 1)]) : undefined;
}

function sizeOf([given]: readonly Term[]): Expr | undefined {
  const term = typed(given);
  if (term?.kind === 'scalar') return isText(term.expr.type) ? call('char_length', [term.expr]) : undefined;
  if (term?.kind === 'sized') return term.size;
  if (term?.kind !== 'cell' || term.expr.type.kind !== 'array') return undefined;
  return term.size ?? call('cardinality', [term.expr]);
}

const lowerings: Readonly<Record<string, Lower>> = {
  NOT: on(
    ({ kind }) => kind === 'boolean',
    ({ expr }) => call('not', [expr]),
  ),
  'IS NULL': ([term]) => {
    if (term?.kind === 'element') return term.isNull ?? FALSE;
    if (term?.kind === 'property') return call('is_null', [term.json]);
    // JSON's null is no SQL NULL.
    const isPlain = term?.kind === 'scalar' || (term?.kind === 'cell' && !term.size && !isText(term.expr.type));
    return isPlain ? call('is_null', [term.expr]) : undefined;
  },
  'STARTS WITH': onTexts((subject, part) => call('starts_with', [subject, part])),
  'ENDS WITH': onTexts((subject, part) => call('ends_with', [subject, part])),
  CONTAINS: onTexts((subject, part) => call('>', [call('position', [part, subject]), ZERO])),
  '=~': ([subject, given]) => {
    const [term, pattern] = [subject?.kind === 'property' ? asText(subject) : subject, textOf(given)];
    if (term?.kind !== 'scalar' || !isText(term.expr.type) || collationOf(term.expr.type)) return undefined;
    const ignoresCase = pattern?.startsWith('(?i)');
    return pattern
      ? plainMatch(term.expr, pattern.slice(ignoresCase ? 4 : 0), { ignoresCase, isWhole: true })
      : undefined;
  },
  hasLabel: ([element, label]) => {
    if (element?.kind !== 'element' || label?.kind !== 'constant' || typeof label.value !== 'string') return undefined;
    if (element.stored) return hasName(element, label.value);
    return ofElements(idPrefix(element)[0] === label.value ? TRUE : FALSE, element);
  },
  elementid: ofStored(({ columns }) => columns.get('_id')),
  id: ofStored((element) => cast(columnOf(element, '_id'), types.bigint)),
  type: ofStored((element) => (isRelationship(element) ? element.columns.get('names') : undefined)),

  '-': on(isNumeric, ({ expr, isInteger: test }) => scalar(call('negate', [widened(expr)]), test)),
  abs: on(isNumeric, ({ expr, isInteger: test }) => scalar(call('abs', [widened(expr)]), test)),
  floor: on(isNumeric, ({ expr }) => call('floor', [cast(expr, types.double)])),
  ceil: on(isNumeric, ({ expr }) => call('ceil', [cast(expr, types.double)])),
  tofloat: on(isNumeric, ({ expr }) => cast(expr, types.double)),
  round: on(isNumeric, ({ expr }, [given, mode]) => {
    const places = given ? countOf(given) : 0;
    return places !== undefined && places <= 15 && !mode ? rounded(expr, places) : undefined;
  }),
  sqrt: on(isNumeric, ({ expr }) =>
    call('case', [call('<', [expr, ZERO]), literal(NaN, types.double), call('sqrt', [cast(expr, types.double)])]),
  ),
  tointeger: on(isNumeric, ({ expr }) => {
    const whole = cast(expr, types.bigint);
    if (!isFloat(expr.type)) return whole;
    const isFinite = call('<', [call('abs', [widened(expr)]), literal(Infinity, types.double)]);
    return call('case', [isFinite, whole, literal(null, types.bigint)]);
  }),
  tostring: on(
    (type) => isInteger(type) || isText(type),
    ({ expr }) => cast(expr, types.text),
  ),
  size: sizeOf,
  length: ([path]) => (path?.kind === 'sized' ? path.size : undefined),
  head: ([list]) => itemAt(list, 0),
  '[]': ([list, index]) => itemAt(list, countOf(index)),
  replace: on(isText, ({ expr }, others) => {
    const [search, replacement = ''] = allOf(others, textOf) ?? [];
    return search ? call('replace', [expr, text(search), text(replacement)]) : undefined;
  }),
  right: on(isText, ({ expr }, [size]) => {
    const count = countOf(size);
    return count === undefined ? undefined : call('right', [expr, integer(count)]);
  }),
  left: on(isText, ({ expr }, [size]) => {
    const count = countOf(size);
    return count === undefined ? undefined : call('left', [expr, integer(count)]);
  }),
  substring: on(isText, ({ expr }, bounds) => {
    const [start, ...size] = allOf(bounds, countOf) ?? [];
    return start === undefined ? undefined : call('substring', [expr, ...[start + 1, ...size].map(integer)]);
  }),
  date: on(hasDate, ({ expr }) => cast(expr, types.date)),
  'date.truncate': ([unit, given, overrides]) => {
    const subject = typed(given);
    const name = unit?.kind === 'constant' && typeof unit.value === 'string' ? unit.value.toLowerCase() : '';
    if (overrides || subject?.kind !== 'scalar' || !hasDate(subject.expr.type)) return undefined;
    const isKnown = ['year', 'quarter', 'month', 'week', 'day'].includes(name);
    return isKnown ? cast(call('date_trunc', [text(name), subject.expr]), types.date) : undefined;
  },
};

/** Undefined unless SQL has operators that mean the same. */
export function lowerCall(name: string, args: readonly Term[]): Term | undefined {
  const result = Object.hasOwn(lowerings, name) ? lowerings[name]?.(args) : undefined;
  return result && 'type' in result ? scalar(result) : result;
}

/** Calls whose own result has no form in SQL, but which the call around them gives one. By both names. */
const nestedLowerings: Readonly<Record<string, (inner: readonly Term[], others: readonly Term[]) => Expr | undefined>> =
  {
    '[] split': ([subject, separator], [index]) => {
      const [whole, at, position] = [asScalar(subject)?.expr, textOf(separator), countOf(index)];
      if (!whole || !isText(whole.type) || !at || position === undefined) return undefined;
      if (position === 0) return call('split_part', [whole, text(at), integer(1)]);
      return call('item', [call('string_to_array', [whole, text(at)]), integer(position + 1)]);
    },
    'days duration.indays': (ends) => {
      const exprs = allOf(ends, (end) => {
        const expr =
          (end.kind === 'constant' ? constantFor(end.value, types.timestamp) : undefined) ?? asScalar(end)?.expr;
        return expr && hasDate(expr.type) ? expr : undefined;
      });
      if (exprs?.every(({ type }) => type.kind === 'date')) return call('days_between', exprs);
      return exprs && call('timestampdiff', [text('day'), ...exprs.map((expr) => cast(expr, types.timestamp))]);
    },
  };

export const findNested = (outer: string, inner: string): (typeof nestedLowerings)[string] | undefined =>
  nestedLowerings[`${outer} ${inner}`];

/**
 * `toLower` for a test against constants. SQL's differs in the dotted capital I, and in a final sigma, which the constants
 * must therefore be blind to.
 */
export function lowerCased(subject: Term | undefined, others: readonly Term[]): Scalar | undefined {
  const expr = asScalar(subject)?.expr;
  const isBlind = (term: Term): boolean =>
    term.kind === 'constant' && [term.value].flat().every((item) => typeof item === 'string' && !/[σς]/.test(item));
  if (!expr || !isText(expr.type) || !others.every(isBlind)) return undefined;
  return scalar(call('lower', [call('replace', [expr, text('\u0130'), text('i\u0307')])]));
}
