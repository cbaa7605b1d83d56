import { required } from '@trivium/errors';
import { type DataType, types, withNullable } from '@trivium/values';
import { type Comparison, type Expr, literal } from '../../expr';
import { cast, coerceTo, makeComparable, unify } from '../coerce';
import { anyNullable, type Build, type Definition, defineOperators, firstType, firstTypeOrNull } from '../operator';
import { commonType } from '../type-rules';

const fieldsOf = (expr: Expr): readonly Expr[] | undefined =>
  expr.kind === 'call' && expr.operator === 'row' ? expr.args : undefined;

const areRows = (args: readonly Expr[]): boolean => {
  const [first, ...others] = args.map((arg) => fieldsOf(arg)?.length);
  return first !== undefined && others.every((length) => length === first);
};

const comparable = (args: readonly Expr[]): readonly Expr[] | undefined =>
  areRows(args) ? args : makeComparable(args);

const verdict = (...args: Expr[]): DataType => withNullable(types.boolean, anyNullable(args));

/** The array's elements become comparable with the value, as a column of them would. */
function comparableWithElements([value, given]: readonly Expr[]): Expr[] | undefined {
  if (!value || !given) return undefined;
  const array = given.type.kind === 'null' ? cast(given, types.array(value.type)) : coerceTo('array', given);
  if (array?.type.kind !== 'array') return undefined;
  const [operand, element] = makeComparable([value, { kind: 'column', id: -1, type: array.type.element }]) ?? [];
  return operand && element && [operand, cast(array, types.array(element.type))];
}

/** Row constructors compare field by field, so that a NULL field makes the result UNKNOWN only where it matters. */
function compareRows(build: Build, operator: string, left: Expr, right: Expr): Expr | undefined {
  const [lefts, rights] = [fieldsOf(left), fieldsOf(right)];
  if (!lefts || !rights) return undefined;
  const each = (name: string): Expr[] => lefts.map((field, index) => build(name, field, required(rights[index])));
  if (operator === '=') return build('and', ...each(operator));
  if (operator === '<>' || operator === 'is_distinct_from') return build('or', ...each(operator));
  const equal = each('=');
  return each(operator.charAt(0))
    .slice(0, -1)
    .reduceRight(
      (rest, decided, index) => build('or', decided, build('and', required(equal[index]), rest)),
      required(each(operator).at(-1)),
    );
}

const comparison = (operator: Comparison, meaning: string): Definition => ({
  syntax: `a ${operator} b`,
  description: `Whether a is ${meaning} b.`,
  params: ['value', 'value'],
  coerce: comparable,
  expand: (build, left, right) => compareRows(build, operator, left, right),
  returns: types.boolean,
});

const test = (syntax: string, description: string, param: 'value' | 'boolean'): Definition => ({
  syntax,
  description,
  params: [param],
  returns: types.boolean,
  onNull: 'never',
});

export const comparisons = defineOperators('COMPARISON', {
  '=': comparison('=', 'equal to'),
  '<>': { ...comparison('<>', 'not equal to'), aliases: ['!='] },
  '<': comparison('<', 'less than'),
  '<=': comparison('<=', 'at most'),
  '>': comparison('>', 'greater than'),
  '>=': comparison('>=', 'at least'),
  is_null: test('a IS NULL', 'Whether a is NULL.', 'value'),
  is_not_null: test('a IS NOT NULL', 'Whether a is not NULL.', 'value'),
  is_distinct_from: {
    syntax: 'a IS [NOT] DISTINCT FROM b',
    description: 'Whether a and b differ, taking NULL as a value like any other.',
    params: ['value', 'value'],
    coerce: comparable,
    expand: (build, left, right) => compareRows(build, 'is_distinct_from', left, right),
    returns: types.boolean,
    onNull: 'never',
  },
  in: {
    syntax: 'a [NOT] IN (b, ...)',
    description: 'Whether a equals one of the values. UNKNOWN if it equals none and a NULL is involved.',
    params: ['value', 'value'],
    variadic: true,
    coerce: comparable,
    expand: (build, value, ...items) =>
      items.length === 1 || fieldsOf(value) ? build('or', ...items.map((item) => build('=', value, item))) : undefined,
    returns: verdict,
    onNull: 'custom',
  },
  in_array: {
    syntax: 'a = ANY (array)',
    description: 'IN, over the elements of an array.',
    params: ['value', 'value'],
    coerce: comparableWithElements,
    returns: types.boolean,
    onNull: 'custom',
  },
});

const connective = (word: string, description: string): Definition => ({
  syntax: `a ${word} b`,
  description,
  params: ['boolean'],
  variadic: true,
  expand: (_, ...args) => (args.length === 1 ? args[0] : undefined),
  returns: verdict,
  onNull: 'custom',
});

export const logicalOperators = defineOperators('LOGICAL', {
  and: connective('AND', 'FALSE if either is FALSE, else UNKNOWN if either is UNKNOWN.'),
  or: connective('OR', 'TRUE if either is TRUE, else UNKNOWN if either is UNKNOWN.'),
  not: { syntax: 'NOT a', description: 'The opposite of a.', params: ['boolean'], returns: types.boolean },
  is_true: test('a IS [NOT] TRUE', 'Whether a is TRUE. Never UNKNOWN.', 'boolean'),
  is_false: test('a IS [NOT] FALSE', 'Whether a is FALSE. Never UNKNOWN.', 'boolean'),
});

const isResult = (index: number, args: readonly Expr[]): boolean => index % 2 === 1 || index === args.length - 1;
const resultsOf = (args: readonly Expr[]): Expr[] => args.filter((_, index) => isResult(index, args));

const skipsNulls = (syntax: string, description: string): Definition => ({
  syntax,
  description,
  params: ['common'],
  variadic: true,
  expand: (_, ...args) => (args.length === 1 ? args[0] : undefined),
  returns(...args) {
    const nullable = args.every((arg) => arg.type.nullable);
    const common = commonType(args.map(firstType));
    return common && withNullable(common, nullable);
  },
  onNull: 'custom',
});

/** Its target is its type. */
const conversion = (description: string): Definition => ({
  syntax: 'CAST(a AS type)',
  description,
  internal: true,
  params: ['value'],
  returns: firstType,
  canFail: true,
});

export const conditionals = defineOperators('CONDITIONAL', {
  case: {
    syntax: 'CASE [value] WHEN a THEN b ... [ELSE c] END',
    description: 'The result of the first branch that holds.',
    params: ['value', 'value'],
    variadic: true,
    coerce(given) {
      const args = given.length % 2 === 1 ? given : [...given, literal(null, types.null)];
      const results = unify(resultsOf(args));
      const coerced = args.map((arg, index) =>
        isResult(index, args) ? results?.[index >> 1] : coerceTo('boolean', arg),
      );
      return coerced.every((arg) => arg !== undefined) ? coerced : undefined;
    },
    returns: (...args) => commonType(resultsOf(args).map(firstType)),
    onNull: 'custom',
  },
  coalesce: { ...skipsNulls('COALESCE(a, ...)', 'The first value that is not NULL.'), aliases: ['ifnull', 'nvl'] },
  greatest: skipsNulls('GREATEST(a, ...)', 'The greatest value that is not NULL.'),
  least: skipsNulls('LEAST(a, ...)', 'The least value that is not NULL.'),
  nullif: {
    syntax: 'NULLIF(a, b)',
    description: 'NULL if a equals b, else a.',
    params: ['value', 'value'],
    coerce: (args) => (args[0]?.kind === 'column' ? args : makeComparable(args)),
    // Only a column can be written twice at no cost, and every source runs CASE.
    expand: (build, value, other) =>
      value.kind === 'column' ? build('case', build('=', value, other), literal(null, value.type), value) : undefined,
    returns: firstTypeOrNull,
    onNull: 'custom',
  },
  cast: {
    syntax: 'CAST(a AS type)',
    description: 'Converts a. Integers are truncated, decimals rounded, text cut to its length and CHAR padded.',
    params: ['value'],
    returns: firstType,
    canFail: true,
  },
  try_cast: {
    syntax: 'TRY_CAST(a AS type)',
    description: 'CAST, but NULL for a value that does not convert.',
    params: ['value', 'boolean'],
    returns: firstType,
    onNull: 'strict',
  },
  recast: conversion('A CAST to JSONB or UUID, from JSON, or in a time zone.'),
  postgres_cast: conversion("A CAST that rounds, or has PostgreSQL's text forms."),
});
