import { call, type Comparison, type Expr, FALSE, literal, type Literal, TRUE } from '@trivium/algebra';
import { isFloat, types } from '@trivium/values';
import { allOf } from '../sources/source';
import { constantFor, isOfKind, kindsOf } from '../sources/tables/constants';
import { isParsable, parseKey, splitId } from '../sources/tables/identity';
import { truncate } from '../values/numbers';
import { asStored, StoredUuid } from '../values/stored';
import { type CypherList, type CypherValue, isNumeric } from '../values/value';
import { asText, compareStored, typedBeside } from './stored-properties';
import {
  columnOf,
  differ,
  type ElementTerm,
  idPrefix,
  isRelationship,
  keyColumns,
  type Scalar,
  type Term,
  typed,
  UNKNOWN,
} from './term';

const NAN = literal(NaN, types.double);
const LONG_LIST = 100;
const MIRRORED: Record<Comparison, Comparison> = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

export const isNullConstant = (term: Term): boolean => term.kind === 'constant' && term.value === null;

/** Both as expressions of one kind of value. */
export function alike(left: Term, right: Term): [Expr, Expr] | undefined {
  const beside = (term: Term, other: Term): Expr | undefined => {
    if (term.kind === 'constant') return other.kind === 'scalar' ? constantFor(term.value, other.expr.type) : undefined;
    return term.kind === 'scalar' ? term.expr : undefined;
  };
  const [a, b] = [beside(left, right), beside(right, left)];
  return a && b && kindsOf(a.type)[0] === kindsOf(b.type)[0] ? [a, b] : undefined;
}

/** A test of an element, which is null where the element is. */
export function ofElements(test: Expr, ...elements: readonly ElementTerm[]): Expr {
  const nulls = elements.flatMap(({ isNull }) => isNull ?? []);
  return nulls.length > 0 ? call('case', [call('or', nulls), UNKNOWN, test]) : test;
}

/** A constant that is compared with a column, as that would hold it. */
const comparand = (term: Term, other: Term): Term =>
  term.kind === 'constant' && other.kind === 'scalar' ? { ...term, value: asHeld(term.value, other.expr) } : term;

function asHeld(value: CypherValue, column: Expr): CypherValue {
  if (value instanceof StoredUuid && column.type.kind === 'text') return value.text;
  return column.type.kind === 'timestamp' ? asStored(value) : value;
}

export function compare(operator: Comparison, left: Term, right: Term): Expr | undefined {
  if (isNullConstant(left) || isNullConstant(right)) return UNKNOWN;
  if (left.kind === 'constant' && right.kind === 'property') return compare(MIRRORED[operator], right, left);
  if (left.kind === 'property' && right.kind === 'constant') {
    const exact = typedBeside(left, right.value);
    if (exact) return compare(operator, exact, right);
    const isTextInOrder = typeof right.value === 'string' && /^[<>]=?$/.test(operator);
    return isTextInOrder ? compare(operator, asText(left), right) : compareStored(operator, left, right.value);
  }
  if (left.kind === 'property' || right.kind === 'property') {
    const [first, second] = [typed(left), typed(right)];
    return first && second && compare(operator, first, second);
  }
  if (left.kind === 'element' && right.kind === 'element') {
    const isDocument = [left, right].some(({ entity }) => entity?.kind === 'collection');
    if (!['=', '<>'].includes(operator) || isDocument || isRelationship(left) !== isRelationship(right))
      return undefined;
    return ofElements(operator === '<>' ? differ(left, right) : call('not', [differ(left, right)]), left, right);
  }
  const [a, b] = alike(comparand(left, right), comparand(right, left)) ?? [];
  if (!a || !b) return undefined;

  // To SQL, NaN equals itself and is above every number. To Cypher it is neither.
  const [greater, other] = operator.startsWith('<') ? [b, a] : [a, b];
  const compared = call(operator, [a, b]);
  const isEquality = operator === '=' || operator === '<>';
  if (!isFloat(greater.type) || greater.kind === 'literal' || (isEquality && other.kind === 'literal')) return compared;
  if (other.kind === 'literal') return call('and', [compared, call('<>', [greater, NAN])]);
  const isBesideNaN = call('and', [call('=', [greater, NAN]), call('is_not_null', [other])]);
  return call('case', [isBesideNaN, operator === '<>' ? TRUE : FALSE, compared]);
}

function isAmong(subject: Expr, items: readonly Literal[]): Expr {
  const [first] = items;
  if (!first) return call('and', [call('is_null', [subject]), UNKNOWN]);
  if (items.length === 1) return call('=', [subject, first]);
  // A stored graph is asked for lists of ids of any length, which as arrays share one plan.
  const isShort = items.length < LONG_LIST && subject.type.kind !== 'text';
  if (isShort || items.some(({ type }) => type.kind !== first.type.kind || type.kind === 'decimal'))
    return call('in', [subject, ...items]);
  return call('in_array', [
    subject,
    literal(
      items.map(({ value }) => value),
      types.array(first.type),
    ),
  ]);
}

/** @param isSampled the subject may turn out to hold other kinds of value than its type says */
export function membership({ expr }: Scalar, list: CypherList, isSampled: boolean): Expr | undefined {
  if (list.length === 0) return FALSE;
  const items = list
    .map((item) => asHeld(item, expr))
    .filter((item) => (isSampled ? item !== null : isOfKind(item, expr.type)));
  const constants = allOf(items, (item) => constantFor(item, expr.type));
  const test = constants && isAmong(expr, constants);
  return test && list.includes(null) ? call('or', [test, UNKNOWN]) : test;
}

/** Keeps at least the elements of a stored graph whose `id()` is one of the numbers. */
export function narrowToNumbers(element: ElementTerm, ids: CypherList): Expr {
  const texts = ids
    .flatMap((id) => (isNumeric(id) ? (truncate(id) ?? []) : []))
    .map((id) => literal(String(id), types.text));
  return isAmong(columnOf(element, '_id'), texts);
}

/** Keeps at least the rows of a table, or the foreign keys, that have one of the ids. */
export function narrowToIds(element: ElementTerm, ids: CypherList): Expr[] {
  const [prefix, key] = [idPrefix(element), keyColumns(element)];
  const rows = ids
    .map((id) => (typeof id === 'string' ? splitId(id) : []))
    .filter(
      (parts) => parts.length === prefix.length + key.length && prefix.every((name, index) => parts[index] === name),
    );
  if (rows.length === 0) return [FALSE];
  // Each column of the key is narrowed on its own, which for several lets their mixtures through.
  return key.flatMap((column, index) => {
    const texts = allOf(rows, (parts) => parts[prefix.length + index] ?? undefined);
    if (!texts || !isParsable(column.type)) return [];
    const values = [...new Set(texts)].flatMap((text) => parseKey(text, column.type) ?? []);
    return [
      isAmong(
        column,
        values.flatMap((value) => constantFor(value, column.type) ?? []),
      ),
    ];
  });
}
