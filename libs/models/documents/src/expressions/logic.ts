import { isList, untypedDouble, type Value } from '@trivium/values';
import { invalid, malformed } from '../errors';
import { referencesIn } from '../references';
import { compare } from '../values/compare';
import { asDocument, asList, asOptions } from '../values/expect';
import { isNullish, isTruthy } from '../values/types';
import { ANY_NUMBER, compileArguments, named, type Operator, type Operators, positional } from './operator';
import { checkVariableName } from './scope';

const comparison = (accept: (order: number) => boolean): Operator =>
  positional(2, ([left, right], collation) => accept(compare(left, right, collation)));

/** In MongoDB a constant that decides an `$and` or an `$or` keeps all the other operands from failing. */
function constantsFirst(operand: Value): Value {
  const varies = (each: Value): number => Math.sign(referencesIn(each).length);
  return isList(operand) ? operand.toSorted((left, right) => varies(left) - varies(right)) : operand;
}

const CONDITION_PARTS = ['if', 'then', 'else'];

export const logicOperators: Operators = {
  $eq: comparison((order) => order === 0),
  $ne: comparison((order) => order !== 0),
  $lt: comparison((order) => order < 0),
  $lte: comparison((order) => order <= 0),
  $gt: comparison((order) => order > 0),
  $gte: comparison((order) => order >= 0),
  $cmp: positional(2, ([left, right], collation) => Math.sign(compare(left, right, collation)) | 0),
  $not: positional(1, ([value]) => !isTruthy(value)),
  $literal: (operand) => () => operand,
  $rand: named([], [], () => untypedDouble(Math.random())),

  $and(operand, site) {
    const args = compileArguments(constantsFirst(operand), ANY_NUMBER, site);
    return (scope) => args.every((evaluate) => isTruthy(evaluate(scope)));
  },

  $or(operand, site) {
    const args = compileArguments(constantsFirst(operand), ANY_NUMBER, site);
    return (scope) => args.some((evaluate) => isTruthy(evaluate(scope)));
  },

  $cond(operand, site) {
    const parts = isList(operand)
      ? operand
      : CONDITION_PARTS.map((part) => asOptions(operand, CONDITION_PARTS).get(part) ?? null);
    const [test, whenTrue, whenFalse] = compileArguments(parts, 3, site);
    return (scope) => (isTruthy(test?.(scope)) ? whenTrue : whenFalse)?.(scope);
  },

  $ifNull(operand, site) {
    const args = compileArguments(operand, [2, Infinity], site);
    const last = args.pop();
    return (scope) => {
      for (const evaluate of args) {
        const value = evaluate(scope);
        if (!isNullish(value)) return value;
      }
      return last?.(scope);
    };
  },

  $switch(operand, site) {
    const options = asOptions(operand, ['branches'], ['default']);
    const branches = asList(options.get('branches'))
      .map((branch) => asOptions(branch, ['case', 'then']))
      .map((branch) => ({ test: site.compile(branch.get('case')), result: site.compile(branch.get('then')) }));
    if (branches.length === 0) throw malformed('At least one branch is required.');
    const otherwise = options.has('default') ? site.compile(options.get('default')) : undefined;
    return (scope) => {
      const result = branches.find(({ test }) => isTruthy(test(scope)))?.result ?? otherwise;
      if (!result) throw invalid('$switch: No branch matched, and there is no default.');
      return result(scope);
    };
  },

  $let(operand, site) {
    const options = asOptions(operand, ['vars', 'in']);
    const variables = Array.from(asDocument(options.get('vars')), ([name, value]) => ({
      name: name === 'CURRENT' ? name : checkVariableName(name),
      evaluate: site.compile(value),
    }));
    const body = site.compile(
      options.get('in'),
      variables.map(({ name }) => name),
    );
    return (scope) => body(variables.reduce((inner, { name, evaluate }) => inner.bind(name, evaluate(scope)), scope));
  },
};
