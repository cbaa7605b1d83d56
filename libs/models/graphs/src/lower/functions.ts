import { call, cast, type Expr, FALSE, literal, TRUE } from '@trivium/algebra';
import { isFloat, isInteger, isNumeric, types } from '@trivium/values';
import { allOf } from '../sources/source';
import { constantFor, kindsOf } from '../sources/tables/constants';
import { kindOf } from '../values/value';
import { alike, isNullConstant, ofElements } from './comparisons';
import { asText } from './stored-properties';
import { hasName } from './stored-scans';
import { columnOf, type ElementTerm, idPrefix, isRelationship, scalar, type Scalar, type Term, typed } from './term';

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

export function arithmetic(operator: string, first: Term, second: Term): Term | undefined {
  const [left, right] = [asScalar(first), asScalar(second)];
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
  tointeger: on(
    (type) => isNumeric(type) && !isFloat(type),
    ({ expr }) => cast(expr, types.bigint),
  ),
  tostring: on(
    (type) => isInteger(type) || isText(type),
    ({ expr }) => cast(expr, types.text),
  ),
  size: ([term]) =>
    term?.kind === 'cell' ? term.size : on(isText, ({ expr }) => call('char_length', [expr]))(term ? [term] : []),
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
