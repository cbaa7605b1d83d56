import { BSONRegExp, type Document, isDocument, type Value } from '@trivium/values';
import { malformed, unknownOperator, within } from '../errors';
import { patternOf } from '../expressions/regexes';
import { asDocument, asDocuments, asList, isOperatorDocument } from '../values/expect';
import { type Path, splitPath } from '../values/paths';
import { isTruthy } from '../values/types';

/** A filter with its shorthands spelt out. The matcher evaluates it, and stores translate what they can of it. */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly conditions: readonly Condition[] }
  | { readonly kind: 'not'; readonly condition: Condition }
  | FieldCondition
  /** `$elemMatch`. With `onValue` the paths in the condition are empty, and stand for the element itself. */
  | { readonly kind: 'element'; readonly path: Path; readonly condition: Condition; readonly onValue: boolean }
  | { readonly kind: 'document'; readonly operator: '$expr' | '$jsonSchema' | '$sampleRate'; readonly operand: Value };

/** Holds if any value that the path reaches passes. No operator here is a negation, and `$in` holds no patterns. */
export interface FieldCondition {
  readonly kind: 'field';
  readonly path: Path;
  readonly operator: string;
  readonly operand: Value;
}

const combine = (kind: 'and' | 'or', conditions: readonly Condition[]): Condition =>
  conditions.length === 1 && conditions[0] ? conditions[0] : { kind, conditions };

const not = (condition: Condition): Condition => ({ kind: 'not', condition });

const field = (path: Path, operator: string, operand: Value): Condition => ({ kind: 'field', path, operator, operand });

export const conjunctsOf = (condition: Condition): readonly Condition[] =>
  condition.kind === 'and' ? condition.conditions.flatMap(conjunctsOf) : [condition];

export const TOP_LEVEL = ['$and', '$or', '$nor', '$expr', '$jsonSchema', '$sampleRate', '$comment'];

export const parseFilter = (filter: Document): Condition =>
  combine(
    'and',
    Array.from(filter, ([name, value]) =>
      isOperatorDocument(new Map([[name, value]])) ? parseTopLevel(name, value) : parseField(splitPath(name), value),
    ),
  );

function parseTopLevel(name: string, operand: Value): Condition {
  if (name === '$expr' || name === '$jsonSchema' || name === '$sampleRate') {
    return { kind: 'document', operator: name, operand };
  }
  if (name === '$comment') return combine('and', []);
  if (!TOP_LEVEL.includes(name)) throw unknownOperator('top-level query operator', name, TOP_LEVEL);
  return within(name, () => {
    const branches = asDocuments(operand).map(parseFilter);
    if (branches.length === 0) throw malformed('At least one filter is required.');
    return name === '$nor' ? not(combine('or', branches)) : combine(name === '$and' ? 'and' : 'or', branches);
  });
}

export function parseField(path: Path, value: Value): Condition {
  if (!isDocument(value) || !isOperatorDocument(value)) {
    return field(path, value instanceof BSONRegExp ? '$regex' : '$eq', value);
  }
  if (value.has('$options') && !value.has('$regex')) throw malformed('$options needs a $regex.');
  const operators = [...value].filter(([name]) => name !== '$options');
  return combine(
    'and',
    operators.map(([name, operand]) => within(name, () => parseOperator(path, name, operand, value))),
  );
}

function parseOperator(path: Path, name: string, operand: Value, siblings: Document): Condition {
  switch (name) {
    case '$ne':
      if (operand instanceof BSONRegExp) throw malformed('Use $not for a regular expression.');
      return not(field(path, '$eq', operand));
    case '$in':
      return parseIn(path, asList(operand));
    case '$nin':
      return not(parseIn(path, asList(operand)));
    case '$exists':
      return isTruthy(operand) ? field(path, name, true) : not(field(path, name, true));
    case '$regex':
      return field(path, name, regexOf(...patternOf(operand, siblings.get('$options'))));
    case '$not':
      if (operand instanceof BSONRegExp || isOperatorDocument(operand)) return not(parseField(path, operand));
      throw malformed('Expected a regular expression or a document of operators.');
    case '$all':
      return parseAll(path, asList(operand));
    case '$elemMatch':
      return parseElementMatch(path, asDocument(operand));
    default:
      return field(path, name, operand);
  }
}

export function regexOf(pattern: string, options: string): BSONRegExp {
  const unknown = /[^imsux]/.exec(options);
  if (unknown) throw malformed(`Unknown option "${unknown[0]}" for a regular expression.`);
  if (pattern.includes('\0')) throw malformed('A regular expression may not hold the character U+0000.');
  return new BSONRegExp(pattern, options);
}

function parseIn(path: Path, values: readonly Value[]): Condition {
  if (values.some(isOperatorDocument)) throw malformed('The list may not hold operators.');
  const patterns = values.filter((value) => value instanceof BSONRegExp).map((regex) => field(path, '$regex', regex));
  const constants = values.filter((value) => !(value instanceof BSONRegExp));
  return combine('or', [field(path, '$in', constants), ...patterns]);
}

function parseAll(path: Path, values: readonly Value[]): Condition {
  if (values.some((value) => isOperatorDocument(value) && !asDocument(value).has('$elemMatch'))) {
    throw malformed('The only operator that the list may hold is $elemMatch.');
  }
  return combine(
    values.length === 0 ? 'or' : 'and',
    values.map((value) => parseField(path, value)),
  );
}

export function parseElementMatch(path: Path, filter: Document): Extract<Condition, { kind: 'element' }> {
  const [first = ''] = filter.keys();
  const onValue = isOperatorDocument(filter) && !TOP_LEVEL.includes(first);
  return { kind: 'element', path, onValue, condition: onValue ? parseField([], filter) : parseFilter(filter) };
}
