import type { GraphJson, PatternCondition, PatternTerm } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type CypherValue, fromJson, Instant, isList, kindOf, toJson } from '@trivium/graphs';
import type { Value } from '@trivium/values';
import { quoteText } from '../quote';
import { asText } from './properties';

type Term = PatternTerm<GraphJson>;
type Compare = Extract<PatternCondition<GraphJson>, { kind: 'compare' }>;

/** What conditions need of the statement that they are in. */
export interface Terms {
  /** As jsonb. */
  value(term: Term): string;
  id(element: number): string;
  hasLabel(element: number, label: string): string;
  bind(value: Value, type: string): string;
}

const UNKNOWN = 'NULL::boolean';

const literal = (json: GraphJson): string => `${quoteText(json)}::jsonb`;

/** jsonb keeps the values of one kind together, and in Cypher's order. These are the first and the last. */
function boundsOf(value: CypherValue): string[] {
  if (typeof value === 'boolean') return ['false', 'true'].map(literal);
  const ends = [-Infinity, Infinity].map(toJson);
  return ends.map((end) => literal(value instanceof Instant ? `{"$${value.kind}":[${end},0,""]}` : end));
}

function oneOf(subject: string, items: readonly (string | null)[], type: string, terms: Terms): string {
  return items.length === 1
    ? `${subject} = ${terms.bind(items[0] ?? null, type)}`
    : `${subject} = ANY (${terms.bind(items, `${type}[]`)})`;
}

function membership(term: Term, items: readonly CypherValue[], terms: Terms): string {
  if (term.kind !== 'id' && term.kind !== 'elementId')
    return oneOf(
      terms.value(term),
      items.map((item) => (item === null ? null : toJson(item))),
      'jsonb',
      terms,
    );
  const ids = items.flatMap((item) => {
    if (item === null) return [null];
    if (term.kind === 'elementId') return typeof item === 'string' ? [item] : [];
    return typeof item === 'bigint' || typeof item === 'number' ? [String(item)] : [];
  });
  return oneOf(terms.id(term.element), ids, 'text', terms);
}

function onText(subject: string, operator: Compare['operator'], text: string): string {
  if (operator === 'STARTS WITH') return `starts_with(${subject}, ${text})`;
  if (operator === 'ENDS WITH') return `right(${subject}, length(${text})) = ${text}`;
  return operator === 'CONTAINS' ? `strpos(${subject}, ${text}) > 0` : `${subject} COLLATE "C" ${operator} ${text}`;
}

function comparison({ operator, left, right }: Compare, onlyTruth: boolean, terms: Terms): string {
  if (right.kind !== 'value') {
    if (!('element' in left && 'element' in right))
      throw new TriviumError('PROTOCOL_ERROR', 'A stored graph cannot compare these terms.');
    const cast = operator === '=' || operator === '<>' ? '' : '::bigint';
    return `${terms.id(left.element)}${cast} ${operator} ${terms.id(right.element)}${cast}`;
  }
  const value = fromJson(right.value);
  if (operator === 'IN') return membership(left, isList(value) ? value : [null], terms);
  if (operator === '=') return membership(left, [value], terms);
  if (operator === '<>') return `NOT (${membership(left, [value], terms)})`;

  const subject = terms.value(left);
  if (typeof value === 'string') return onText(asText(subject), operator, terms.bind(value, 'text'));
  if (value === null || !/^[<>]/.test(operator)) return UNKNOWN;
  const [least, greatest] = boundsOf(value);
  const compared = `${subject} ${operator} ${terms.bind(right.value, 'jsonb')}`;
  if (onlyTruth)
    return `${compared} AND ${operator.startsWith('<') ? `${subject} >= ${least}` : `${subject} <= ${greatest}`}`;
  const beside = ['integer', 'float'].includes(kindOf(value))
    ? ` WHEN ${subject} = ${literal(toJson(NaN))} THEN false`
    : '';
  return `CASE WHEN ${subject} BETWEEN ${least} AND ${greatest} THEN ${compared}${beside} END`;
}

/** @param onlyTruth false and null come to the same, as no NOT stands above; that allows a form that an index serves */
export function conditionSql(condition: PatternCondition<GraphJson>, terms: Terms, onlyTruth = true): string {
  switch (condition.kind) {
    case 'compare':
      return `(${comparison(condition, onlyTruth, terms)})`;
    case 'isNull':
      return `(${terms.value(condition.term)} IS NULL)`;
    case 'hasLabel':
      return `(${terms.hasLabel(condition.element, condition.label)})`;
    case 'not':
      return `(NOT ${conditionSql(condition.condition, terms, false)})`;
    case 'and':
    case 'or':
      return `(${condition.conditions.map((part) => conditionSql(part, terms, onlyTruth)).join(` ${condition.kind.toUpperCase()} `)})`;
  }
}
