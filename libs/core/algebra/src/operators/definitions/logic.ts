import { required } from '@trivium/errors';
import { type DataType, formatType, isJson, isJsonb, types, withNullable } from '@trivium/values';
import { type Comparison, type Expr, literal } from '../../expr';
import { cast, coerceTo, isQuoted, makeComparable, unify } from '../coerce';
import {
  anyNullable,
  type Build,
  defineOperators,
  type Definition,
  firstType,
  firstTypeOrNull,
  sugar,
  textLiteral,
  wordOf,
} from '../operator';
import { commonType, innermost, isChar } from '../type-rules';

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
  const isOpen = given.type.kind === 'null' || (isQuoted(given) && wordOf(given)?.startsWith('{'));
  const element =
    value.type.kind === 'null' || (value.type.kind === 'text' && !value.type.format) ? types.text : value.type;
  const array = isOpen ? cast(given, types.array(element)) : coerceTo('array', given);
  if (array?.type.kind !== 'array') return undefined;
  const [operand, item] = makeComparable([value, { kind: 'column', id: -1, type: array.type.element }]) ?? [];
  return operand && item && [operand, cast(array, types.array(item.type))];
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

/** JSONB compares by value. Its normal text says as much only of equality, and only where it holds no number. */
function compareJsonb(build: Build, operator: string, left: Expr, right: Expr): Expr | undefined {
  if (!isJsonb(left.type) || !isJsonb(right.type)) return undefined;
  const hasNoNumber = (side: Expr): boolean => !/\d/.test(wordOf(side) ?? '0');
  if (['=', '<>', 'is_distinct_from'].includes(operator) && [left, right].some(hasNoNumber)) return undefined;
  return build(operator, build('jsonb_key', left), build('jsonb_key', right));
}

const comparison = (operator: Comparison, meaning: string): Definition => ({
  syntax: `a ${operator} b`,
  description: `Whether a is ${meaning} b.`,
  params: ['value', 'value'],
  coerce: comparable,
  expand: (build, left, right) =>
    compareRows(build, operator, left, right) ?? compareJsonb(build, operator, left, right),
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
    expand: (build, left, right) =>
      compareRows(build, 'is_distinct_from', left, right) ?? compareJsonb(build, 'is_distinct_from', left, right),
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
      items.length === 1 || fieldsOf(value) || isJsonb(value.type)
        ? build('or', ...items.map((item) => build('=', value, item)))
        : undefined,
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

const counting = (syntax: string, description: string, test: string): Definition => ({
  ...sugar(syntax, description, ['value'], (build, ...args) =>
    args.map((arg) => cast(build(test, arg), types.integer)).reduce((sum, each) => build('+', sum, each)),
  ),
  variadic: true,
});

const postgresNames: Partial<Record<DataType['kind'], string>> = {
  null: 'unknown',
  tinyint: 'smallint',
  double: 'double precision',
  decimal: 'numeric',
  binary: 'bytea',
  time: 'time without time zone',
  document: 'jsonb',
  any: 'jsonb',
  row: 'record',
};

function postgresNameOf(type: DataType): string {
  if (type.kind === 'array') return `${postgresNameOf(innermost(type))}[]`;
  if (type.kind === 'timestamp') return `timestamp ${type.zone ? 'with' : 'without'} time zone`;
  if (type.kind !== 'text') return postgresNames[type.kind] ?? type.kind;
  if (type.format ?? isJson(type)) return type.format ?? 'json';
  return type.length === undefined ? 'text' : isChar(type) ? 'character' : 'character varying';
}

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
  if: {
    ...sugar(
      'IF(condition, a [, b])',
      'CASE WHEN condition THEN a ELSE b END.',
      ['boolean', 'value', 'value'],
      (build, ...args) => build('case', ...args),
    ),
    optional: 1,
  },
  num_nulls: counting('NUM_NULLS(a, ...)', 'How many of the values are NULL.', 'is_null'),
  num_nonnulls: counting('NUM_NONNULLS(a, ...)', 'How many of the values are not NULL.', 'is_not_null'),
  typeof: sugar('TYPEOF(a)', 'The name of the type, in lower case.', ['value'], (_, { type }) =>
    textLiteral(formatType(type).toLowerCase()),
  ),
  pg_typeof: sugar('PG_TYPEOF(a)', "PostgreSQL's name for the type.", ['value'], (_, { type }) =>
    textLiteral(postgresNameOf(type)),
  ),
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
