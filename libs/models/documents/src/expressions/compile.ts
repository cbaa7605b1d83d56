import { TriviumError } from '@trivium/errors';
import { type Document, isDocument, isList, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import { lookUp, malformed, within } from '../errors';
import { isOperatorDocument, onlyField } from '../values/expect';
import { fieldPath, valueAtPath } from '../values/paths';
import type { Maybe } from '../values/types';
import { arithmeticOperators } from './arithmetic';
import { arrayOperators } from './arrays';
import { conversionOperators } from './conversions';
import { dateOperators } from './dates';
import { logicOperators } from './logic';
import { objectOperators } from './objects';
import type { Evaluate, Operators } from './operator';
import { regexOperators } from './regexes';
import { Scope } from './scope';
import { setOperators } from './sets';
import { stringOperators } from './strings';

export const operators: Operators = {
  ...arithmeticOperators,
  ...arrayOperators,
  ...conversionOperators,
  ...dateOperators,
  ...logicOperators,
  ...objectOperators,
  ...regexOperators,
  ...setOperators,
  ...stringOperators,
};

/** @param bound the variables that enclosing operators bind */
export function compileExpression(
  expression: Maybe,
  environment: Environment,
  bound: readonly string[] = [],
): Evaluate {
  if (typeof expression === 'string' && expression.startsWith('$')) return reference(expression, environment, bound);
  const compile = (inner: Maybe, variables: readonly string[] = []): Evaluate =>
    compileExpression(inner, environment, variables.length > 0 ? [...bound, ...variables] : bound);
  if (isList(expression)) {
    const items = expression.map((item) => compile(item));
    return (scope) => items.map((item) => scope.embed(item(scope)) ?? null);
  }
  if (!isDocument(expression)) return () => expression;
  if (!isOperatorDocument(expression)) return documentExpression(expression, compile);
  const [name, operand] = onlyField(expression);
  const operator = lookUp('expression operator', operators, name);
  return within(name, () => operator(operand, { name, collation: environment.collation, compile }));
}

/** An expression as a function of a document and of the values of the named variables. */
export function compileOnValues(
  expression: Maybe,
  environment: Environment,
  names: readonly string[],
): (root: Document, values: readonly Maybe[]) => Maybe {
  const evaluate = compileExpression(expression, environment, names);
  return (root, values) =>
    evaluate(names.reduce((scope, name, index) => scope.bind(name, values[index]), Scope.of(root)));
}

function documentExpression(expression: Document, compile: (inner: Value) => Evaluate): Evaluate {
  const fields = Array.from(expression, ([name, inner]) => {
    if (fieldPath(name).length > 1) throw malformed(`The field name "${name}" may not contain a dot here.`);
    return { name, evaluate: compile(inner) };
  });
  return (scope) => {
    const document = new Map<string, Value>();
    for (const { name, evaluate } of fields) {
      const value = scope.embed(evaluate(scope));
      if (value !== undefined) document.set(name, value);
    }
    return document;
  };
}

function reference(text: string, { constants }: Environment, bound: readonly string[]): Evaluate {
  const [name = '', ...path] = fieldPath(text.startsWith('$$') ? text.slice(2) : `CURRENT.${text.slice(1)}`);
  if (bound.includes(name)) return (scope) => valueAtPath(scope.variable(name), path);
  if (name === 'CURRENT' || name === 'ROOT') return (scope) => valueAtPath(scope.root, path);
  if (name !== 'REMOVE' && !constants.has(name)) {
    throw new TriviumError('UNKNOWN_OBJECT', `Use of undefined variable: ${name}.`);
  }
  const value = valueAtPath(constants.get(name), path);
  return () => value;
}
