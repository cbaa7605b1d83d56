import { type Document, isDocument, isList, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import { lookUp, malformed, within } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import { asDocument, asNumber } from '../values/expect';
import { toDouble } from '../values/numbers';
import { someAtPath } from '../values/paths';
import { isTruthy, type Maybe } from '../values/types';
import { type Condition, type FieldCondition, parseFilter } from './condition';
import { compileSchema } from './json-schema';
import { fieldTests } from './tests';

/** Where in an array a filter matched, which is what `$` stands for in an update or a projection. */
export interface MatchDetails {
  position?: number;
}

export type Matcher = (root: Value, details?: MatchDetails) => boolean;

export const compileFilter = (filter: Maybe, environment: Environment): Matcher =>
  compileCondition(parseFilter(asDocument(filter ?? new Map())), environment);

export function compileCondition(condition: Condition, environment: Environment): Matcher {
  switch (condition.kind) {
    case 'and': {
      const parts = condition.conditions.map((each) => compileCondition(each, environment));
      return (root, details) => parts.every((matches) => matches(root, details));
    }
    case 'or': {
      const parts = condition.conditions.map((each) => compileCondition(each, environment));
      return (root, details) => parts.some((matches) => matches(root, parts.length > 1 ? undefined : details));
    }
    case 'not': {
      const matches = compileCondition(condition.condition, environment);
      return (root) => !matches(root);
    }
    case 'field':
      return compileField(condition, environment);
    case 'element': {
      const matchesElement = compileElementTest(condition, environment);
      return (root, details) =>
        someAtPath(root, condition.path, false, (value, outer) => {
          const position = isList(value) ? value.findIndex(matchesElement) : -1;
          if (details && position >= 0) details.position = outer ?? position;
          return position >= 0;
        });
    }
    case 'document': {
      const test = within(condition.operator, () => compileDocumentTest(condition, environment));
      return (root) => test(asDocument(root));
    }
  }
}

function compileField({ path, operator, operand }: FieldCondition, { collation }: Environment): Matcher {
  const compile = lookUp('query operator', fieldTests, operator);
  const test = within(operator, () => compile(operand, collation));
  const expand = path.length > 0 && operator !== '$size';
  return (root, details) =>
    someAtPath(root, path, expand, (value, position) => {
      if (!test(value)) return false;
      if (details && position !== undefined) details.position = position;
      return true;
    });
}

export function compileElementTest(
  { condition, onValue }: Extract<Condition, { kind: 'element' }>,
  environment: Environment,
): (element: Value) => boolean {
  const matches = compileCondition(condition, environment);
  if (onValue) return (element) => matches(element);
  // To a filter on fields, an array is a document whose names are its positions.
  return (element) =>
    isList(element)
      ? matches(new Map(element.map((item, index) => [String(index), item])))
      : isDocument(element) && matches(element);
}

function compileDocumentTest(
  { operator, operand }: Extract<Condition, { kind: 'document' }>,
  environment: Environment,
): (document: Document) => boolean {
  if (operator === '$jsonSchema') return compileSchema(operand);
  if (operator === '$expr') {
    const evaluate = compileExpression(operand, environment);
    return (document) => isTruthy(evaluate(Scope.of(document)));
  }
  const rate = toDouble(asNumber(operand));
  if (!(rate >= 0 && rate <= 1)) throw malformed('The rate must be from 0 to 1.');
  return () => Math.random() < rate;
}
