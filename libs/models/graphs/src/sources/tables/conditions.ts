import { call, cast, type Expr, FALSE, type Literal, literal, type PatternTerm, TRUE } from '@trivium/algebra';
import { isFloat, isInteger, isNumeric, types } from '@trivium/values';
import { type CypherValue, isList } from '../../values/value';
import { allOf, type Condition } from '../source';
import { constantFor, isOfKind, kindsOf } from './constants';
import { isParsable, parseKey, propertyFields, splitId } from './identity';
import type { Relations } from './relations';

type Term = PatternTerm<CypherValue>;
type Compare = Extract<Condition, { kind: 'compare' }>;

const UNKNOWN = literal(null, types.boolean);
const MISSING = literal(null, types.null);
const LONG_LIST = 100;

function isAmong(subject: Expr, items: readonly Literal[]): Expr {
  const [first] = items;
  if (!first) return FALSE;
  if (items.length < LONG_LIST || items.some(({ type }) => type.kind !== first.type.kind || type.kind === 'decimal'))
    return call('in', [subject, ...items]);
  return call('in_array', [
    subject,
    literal(
      items.map(({ value }) => value),
      types.array(first.type),
    ),
  ]);
}

/** Gives a pattern's terms and conditions their form in the algebra, where that means the same; otherwise undefined. */
export class Translator {
  /** @param exact false where a condition may let more rows through */
  constructor(
    private readonly relations: Relations,
    private readonly exact: boolean,
  ) {}

  term(term: Term): Expr | undefined {
    if (term.kind === 'arithmetic') return this.arithmetic(term);
    if (term.kind !== 'property') return undefined;
    if (this.relations.layout.links.has(term.element)) return MISSING;
    const entity = this.relations.table(term.element);
    const field = (
      entity.kind === 'collection' ? entity.fields.filter(({ hidden }) => !hidden) : propertyFields(entity)
    ).find(({ name }) => name === term.key);
    if (field) return this.relations.column(term.element, field);
    return entity.kind === 'collection' ? undefined : MISSING;
  }

  /** @param onlyTruth false and null come to the same, as no NOT stands above */
  condition(condition: Condition, onlyTruth = true): Expr | undefined {
    switch (condition.kind) {
      case 'compare':
        return condition.left.kind === 'id' || condition.left.kind === 'elementId'
          ? this.identity(condition.left.element, condition, onlyTruth)
          : this.comparison(condition, onlyTruth);
      case 'isNull': {
        const term = this.term(condition.term);
        return term === MISSING ? TRUE : term && call('is_null', [term]);
      }
      case 'hasLabel':
        return this.relations.prefix(condition.element)[0] === condition.label ? TRUE : FALSE;
      case 'not': {
        const inner = this.condition(condition.condition, false);
        return inner && call('not', [inner]);
      }
      case 'and':
      case 'or': {
        const parts = allOf(condition.conditions, (part) => this.condition(part, onlyTruth));
        return parts && call(condition.kind, parts);
      }
    }
  }

  private arithmetic({ operator, left, right }: Extract<Term, { kind: 'arithmetic' }>): Expr | undefined {
    const operands = allOf([left, right], (term) => {
      const operand = term.kind === 'value' ? constantFor(term.value, types.double) : this.term(term);
      if (!operand || !isNumeric(operand.type)) return undefined;
      // Cypher has only 64-bit numbers.
      return isInteger(operand.type)
        ? cast(operand, types.bigint)
        : isFloat(operand.type)
          ? cast(operand, types.double)
          : operand;
    });
    return operands && call(operator, operands);
  }

  private comparison({ operator, left: term, right: other }: Compare, onlyTruth: boolean): Expr | undefined {
    const left = this.term(term);
    if (!left || (left !== MISSING && kindsOf(left.type).length === 0)) return undefined;
    // A document's field may hold a value of another type, which Cypher finds unequal and SQL unknown.
    if (this.isSampled && (!onlyTruth || operator === '<>')) return undefined;
    if (operator === 'IN') return other.kind === 'value' ? this.membership(left, other.value, onlyTruth) : undefined;
    const right =
      other.kind !== 'value' ? this.term(other) : other.value === null ? MISSING : constantFor(other.value, left.type);
    if (left === MISSING || right === MISSING) return UNKNOWN;
    if (!right || kindsOf(right.type)[0] !== kindsOf(left.type)[0]) return undefined;

    if (operator === 'STARTS WITH' || operator === 'ENDS WITH' || operator === 'CONTAINS') {
      if (left.type.kind !== 'text') return undefined;
      if (operator === 'CONTAINS') return call('>', [call('position', [right, left]), literal(0, types.integer)]);
      return call(operator === 'STARTS WITH' ? 'starts_with' : 'ends_with', [left, right]);
    }
    // To SQL, NaN equals itself and is above every number.
    if (right.kind !== 'literal' && (isFloat(left.type) || isFloat(right.type))) return undefined;
    const compared = call(operator, [left, right]);
    return isFloat(left.type) && operator.startsWith('>')
      ? call('and', [compared, call('<>', [left, literal(NaN, types.double)])])
      : compared;
  }

  private get isSampled(): boolean {
    return [...this.relations.layout.tables.values()].some(({ kind }) => kind === 'collection');
  }

  private membership(subject: Expr, list: CypherValue, onlyTruth: boolean): Expr | undefined {
    if (!isList(list)) return undefined;
    if (subject === MISSING) return list.length === 0 ? FALSE : UNKNOWN;
    const items = onlyTruth
      ? list.filter((item) => (this.isSampled ? item !== null : isOfKind(item, subject.type)))
      : list;
    const constants = allOf(items, (item) => constantFor(item, subject.type));
    return constants && isAmong(subject, constants);
  }

  private identity(element: number, { operator, right }: Compare, onlyTruth: boolean): Expr | undefined {
    if (this.isSampled) return undefined;
    if ((right.kind === 'id' || right.kind === 'elementId') && (operator === '=' || operator === '<>')) {
      const differ = this.relations.differ(element, right.element) ?? TRUE;
      return operator === '<>' ? differ : call('not', [differ]);
    }
    const ids =
      right.kind !== 'value' ? undefined : operator === '=' ? [right.value] : operator === 'IN' && right.value;
    if (!onlyTruth || !isList(ids)) return undefined;

    const prefix = this.relations.prefix(element);
    const key = this.relations.key(element);
    const rows = ids
      .map((id) => (typeof id === 'string' ? splitId(id) : []))
      .filter(
        (parts) => parts.length === prefix.length + key.length && prefix.every((name, index) => parts[index] === name),
      );
    if (rows.length === 0) return FALSE;
    // Each column of the key is narrowed on its own, which for several lets their mixtures through.
    const tests = key.flatMap((column, index) => {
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
    const isExact = tests.length === key.length && (key.length === 1 || rows.length === 1);
    return tests.length > 0 && (isExact || !this.exact) ? call('and', tests) : undefined;
  }
}
