import { type DataType, isFloat, isInteger, notNull, types } from '@trivium/values';
import type { Expr } from '../../expr';
import { cast, coerceTo } from '../coerce';
import {
  type Build,
  defineOperators,
  type Definition,
  firstTypeOrNull,
  fn,
  integerLiteral,
  type ParameterKind,
  textLiteral,
} from '../operator';
import { decimalQuotient, digitsOf, MAX_DIGITS } from '../type-rules';
import { nullHandling } from './json';

const COUNT = notNull(types.bigint);

function sumType({ type }: Expr): DataType {
  if (isInteger(type)) return types.bigint;
  const digits = digitsOf(type);
  return digits ? types.decimal(Math.max(MAX_DIGITS, digits.precision), digits.scale) : { ...type, nullable: true };
}

function averageType({ type }: Expr): DataType {
  if (type.kind === 'decimal') return decimalQuotient(type, types.bigint);
  return type.kind === 'any' || type.kind === 'interval' ? types[type.kind] : types.double;
}

function summand(arg: Expr): Expr | undefined {
  if (arg.type.kind === 'interval') return arg;
  return coerceTo(isFloat(arg.type) ? 'double' : 'number', arg);
}

const summing = (syntax: string, description: string, returns: (arg: Expr) => DataType): Definition => ({
  ...fn(syntax, description, ['value'], returns),
  coerce(args) {
    const coerced = args.map(summand);
    return coerced.every((arg) => arg !== undefined) ? coerced : undefined;
  },
  canFail: true,
});

const statistic = (name: string, description: string): Definition =>
  fn(`${name}(x)`, description, ['double'], types.double);

const ofPairs = (name: string, description: string, returns = types.double): Definition =>
  fn(`${name}(y, x)`, description, ['double', 'double'], returns);

const bitwise = (name: string, description: string): Definition =>
  fn(`${name}(n)`, description, ['number'], (arg) => (isInteger(arg.type) ? firstTypeOrNull(arg) : undefined));

const composed = (
  syntax: string,
  description: string,
  params: ParameterKind[],
  compose: Definition['compose'],
): Definition => ({ syntax, description, params, compose });

const whereKnown = (build: Build, value: Expr, other: Expr): Expr => build('case', build('is_not_null', other), value);

export const aggregates = defineOperators('AGGREGATE', {
  count: {
    ...fn('COUNT(* | a)', 'The number of rows, or of values that are not NULL.', ['value'], COUNT),
    optional: 1,
  },
  count_if: composed(
    'COUNT_IF(condition)',
    'The number of rows for which it is TRUE.',
    ['boolean'],
    (aggregate, build, condition) => aggregate('count', build('case', condition, integerLiteral(1))),
  ),
  approx_count_distinct: {
    ...fn('APPROX_COUNT_DISTINCT(a)', 'COUNT(DISTINCT a): it is exact.', ['value'], COUNT),
    aliases: ['approx_distinct'],
  },
  sum: summing('SUM(x)', 'The sum of numbers or intervals; a BIGINT for integers.', sumType),
  avg: summing('AVG(x)', 'The mean; a DOUBLE for integers, and for decimals rounded as a quotient is.', averageType),
  min: fn('MIN(a)', 'The least value.', ['value'], firstTypeOrNull),
  max: fn('MAX(a)', 'The greatest value.', ['value'], firstTypeOrNull),
  min_by: {
    ...fn('MIN_BY(a, key)', 'The value of a row whose key is least.', ['value', 'value'], firstTypeOrNull),
    aliases: ['arg_min'],
  },
  max_by: {
    ...fn('MAX_BY(a, key)', 'The value of a row whose key is greatest.', ['value', 'value'], firstTypeOrNull),
    aliases: ['arg_max'],
  },
  any_value: {
    ...fn('ANY_VALUE(a)', 'One of the values that are not NULL.', ['value'], firstTypeOrNull),
    aliases: ['arbitrary'],
  },
  single_value: {
    ...fn('SINGLE_VALUE(a)', 'The value of the only row; an error if there are more.', ['value'], firstTypeOrNull),
    canFail: true,
  },
  bool_and: { ...fn('BOOL_AND(a)', 'Whether all values are TRUE.', ['boolean'], types.boolean), aliases: ['every'] },
  bool_or: fn('BOOL_OR(a)', 'Whether any value is TRUE.', ['boolean'], types.boolean),
  bit_and: bitwise('BIT_AND', 'The bits that all values have.'),
  bit_or: bitwise('BIT_OR', 'The bits that any value has.'),
  bit_xor: bitwise('BIT_XOR', 'The bits that an odd number of values have.'),
  stddev_pop: statistic('STDDEV_POP', 'The standard deviation of a population.'),
  stddev_samp: { ...statistic('STDDEV_SAMP', 'The standard deviation of a sample.'), aliases: ['stddev'] },
  var_pop: statistic('VAR_POP', 'The variance of a population.'),
  var_samp: { ...statistic('VAR_SAMP', 'The variance of a sample.'), aliases: ['variance'] },
  covar_pop: ofPairs('COVAR_POP', 'The covariance of a population.'),
  covar_samp: ofPairs('COVAR_SAMP', 'The covariance of a sample.'),
  corr: ofPairs('CORR', 'The correlation coefficient.'),
  regr_count: ofPairs('REGR_COUNT', 'The number of rows in which neither is NULL.', COUNT),
  regr_sxx: ofPairs('REGR_SXX', 'The sum of the squared deviations of x.'),
  regr_syy: ofPairs('REGR_SYY', 'The sum of the squared deviations of y.'),
  regr_slope: ofPairs('REGR_SLOPE', 'The slope of the least-squares line.'),
  regr_intercept: ofPairs('REGR_INTERCEPT', 'Where the least-squares line meets x = 0.'),
  regr_avgx: composed(
    'REGR_AVGX(y, x)',
    'The mean of x where neither is NULL.',
    ['double', 'double'],
    (aggregate, build, y, x) => aggregate('avg', whereKnown(build, x, y)),
  ),
  regr_avgy: composed(
    'REGR_AVGY(y, x)',
    'The mean of y where neither is NULL.',
    ['double', 'double'],
    (aggregate, build, y, x) => aggregate('avg', whereKnown(build, y, x)),
  ),
  regr_sxy: composed(
    'REGR_SXY(y, x)',
    'The sum of the products of the deviations.',
    ['double', 'double'],
    (aggregate, build, ...args) => build('*', aggregate('covar_pop', ...args), aggregate('regr_count', ...args)),
  ),
  regr_r2: composed(
    'REGR_R2(y, x)',
    'The share of the variance that the line explains.',
    ['double', 'double'],
    (aggregate, build, ...args) => {
      const isLevel = build(
        'and',
        build('>', aggregate('regr_sxx', ...args), integerLiteral(0)),
        build('=', aggregate('regr_syy', ...args), integerLiteral(0)),
      );
      return build('case', isLevel, integerLiteral(1), build('power', aggregate('corr', ...args), integerLiteral(2)));
    },
  ),
  percentile_cont: {
    ...fn(
      'PERCENTILE_CONT(fraction) WITHIN GROUP (ORDER BY x)',
      'The percentile, interpolated between values.',
      ['double', 'double'],
      types.double,
    ),
    overload: (value) => (value?.type.kind === 'interval' ? 'interval_percentile' : undefined),
    canFail: true,
  },
  percentile_disc: {
    ...fn(
      'PERCENTILE_DISC(fraction) WITHIN GROUP (ORDER BY a)',
      'The first value at or past the percentile.',
      ['value', 'double'],
      firstTypeOrNull,
    ),
    canFail: true,
  },
  interval_percentile: {
    ...fn(
      'PERCENTILE_CONT(fraction) WITHIN GROUP (ORDER BY interval)',
      'The percentile of intervals.',
      ['interval', 'double'],
      types.interval,
    ),
    internal: true,
    canFail: true,
  },
  approx_percentile: {
    ...composed(
      'APPROX_PERCENTILE(a, fraction)',
      'PERCENTILE_DISC: it is exact.',
      ['value', 'double'],
      (aggregate, _, ...args) => aggregate('percentile_disc', ...args),
    ),
    aliases: ['approx_quantile', 'quantile_disc'],
  },
  quantile_cont: composed(
    'QUANTILE_CONT(x, fraction)',
    'PERCENTILE_CONT.',
    ['value', 'double'],
    (aggregate, _, ...args) => aggregate('percentile_cont', ...args),
  ),
  mode: fn(
    'MODE() WITHIN GROUP (ORDER BY a)',
    'The most frequent value, and of several the first. Also MODE(a).',
    ['value'],
    firstTypeOrNull,
  ),
  median: statistic('MEDIAN', 'The 50th percentile, interpolated between values.'),
  string_agg: {
    ...fn(
      'STRING_AGG(s [, separator] [ORDER BY ...])',
      'Joins the values as text, with commas unless given.',
      ['value', 'text'],
      types.text,
    ),
    aliases: ['listagg'],
    optional: 1,
    coerce: ([value, separator = textLiteral(',')]) => value && [cast(value, types.text), separator],
  },
  array_agg: {
    ...fn('ARRAY_AGG(a [ORDER BY ...])', 'An array of the values, NULLs included.', ['value'], ({ type }) =>
      types.array(type),
    ),
    aliases: ['collect'],
  },
  fusion: fn('FUSION(array)', 'An array of the elements of all the arrays.', ['array'], firstTypeOrNull),
  json_arrayagg: fn(
    'JSON_ARRAYAGG(a [ORDER BY ...] [NULL | ABSENT ON NULL])',
    'A JSON array of the values.',
    [nullHandling, 'value'],
    types.json,
  ),
  json_objectagg: {
    ...fn(
      'JSON_OBJECTAGG(key VALUE a [NULL | ABSENT ON NULL])',
      'A JSON object of the pairs.',
      [nullHandling, 'text', 'value'],
      types.json,
    ),
    canFail: true,
  },
  json_agg: fn('JSON_AGG(a [ORDER BY ...])', 'A JSON array of the values, NULLs included.', ['value'], types.json),
  jsonb_agg: composed('JSONB_AGG(a [ORDER BY ...])', 'JSON_AGG, as JSONB.', ['value'], (aggregate, _, value) =>
    cast(aggregate('json_agg', value), types.jsonb),
  ),
  json_object_agg: {
    ...fn('JSON_OBJECT_AGG(key, a)', 'A JSON object of the pairs.', ['value', 'value'], types.json),
    canFail: true,
  },
  jsonb_object_agg: composed(
    'JSONB_OBJECT_AGG(key, a)',
    'JSON_OBJECT_AGG, as JSONB.',
    ['value', 'value'],
    (aggregate, _, ...args) => cast(aggregate('json_object_agg', ...args), types.jsonb),
  ),
  grouping: {
    ...fn('GROUPING(key, ...)', 'A bit for each key, set where the grouping set leaves it out.', ['value'], COUNT),
    aliases: ['grouping_id'],
    variadic: true,
  },
});

const neighbour = (name: string, where: string): Definition => ({
  ...fn(
    `${name}(a [, n [, default]])`,
    `The value n rows ${where}, 1 unless given.`,
    ['common', 'integer', 'common'],
    firstTypeOrNull,
  ),
  optional: 2,
});

export const windowFunctions = defineOperators('WINDOW', {
  row_number: fn('ROW_NUMBER()', 'The number of the row in its partition, from 1.', [], COUNT),
  rank: fn('RANK()', 'The number of the first of its peers.', [], COUNT),
  dense_rank: fn('DENSE_RANK()', 'The number of its group of peers.', [], COUNT),
  percent_rank: fn('PERCENT_RANK()', '(rank - 1) / (rows - 1).', [], notNull(types.double)),
  cume_dist: fn('CUME_DIST()', 'The share of rows up to its last peer.', [], notNull(types.double)),
  ntile: { ...fn('NTILE(n)', 'Which of n even parts the row is in.', ['integer'], types.bigint), canFail: true },
  lag: neighbour('LAG', 'before'),
  lead: neighbour('LEAD', 'after'),
  first_value: fn('FIRST_VALUE(a)', 'The value in the first row of the frame.', ['value'], firstTypeOrNull),
  last_value: fn('LAST_VALUE(a)', 'The value in the last row of the frame.', ['value'], firstTypeOrNull),
  nth_value: {
    ...fn('NTH_VALUE(a, n)', 'The value in the nth row of the frame.', ['value', 'integer'], firstTypeOrNull),
    canFail: true,
  },
});
