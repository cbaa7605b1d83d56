import { Decimal, Double, types } from '@trivium/values';
import {
  any,
  array,
  BAD_ARGUMENT,
  type Case,
  decimal,
  date,
  interval,
  noBool,
  noInt,
  none,
  noText,
  numeric,
  type Operand,
  OVERFLOW,
  TOO_MANY,
  word,
  MISMATCH,
} from './notation';

type Result = Case[number];

/** An argument is the list of its values, or one literal. A window function gives a result for each row. */
export interface GroupCase {
  readonly args: readonly (Operand | readonly Operand[])[];
  readonly gives: Result | readonly Result[];
  readonly distinct?: boolean;
}

const of = (values: Operand[], gives: GroupCase['gives'], ...more: GroupCase['args']): GroupCase => ({
  args: [values, ...more],
  gives,
});
const distinct = (values: Operand[], gives: Result): GroupCase => ({ ...of(values, gives), distinct: true });

const SPREAD = [2, 4, 4, 4, 5, 5, 7, 9, noInt];
const [YS, XS] = [
  [3, 5, 7, noInt],
  [1, 2, 3, 9],
];
const MIXED = [any('a'), any(2.5), any(10), any(null)];

// prettier-ignore
export const aggregateCases: Record<string, GroupCase[]> = {
  count: [of([1, noInt, 1], '2'), of([noInt], '0'), distinct([any(1), any(new Double(1)), any('1')], '2')],
  approx_count_distinct: [of(['a', 'A', 'a', noText], '2')],
  sum: [of([2 ** 31 - 1, 1, noInt], '2147483648'), of([noInt], null), of([2n ** 62n, 2n ** 62n], OVERFLOW), of([decimal('0.10'), decimal('0.20')], '0.30'), distinct([1, 1, 2], '3'), of([interval('1 month'), interval('1 second')], 'P1MT1S'),
    of([numeric('5'), numeric('0.000042'), numeric('12345678901234567890.5')], '12345678901234567895.500042'),
    of([any(1), any(2.5), any(null)], 3.5), of([any(1), any(Decimal.parse('0.10'))], '1.10'), of([any(1), any('n/a')], MISMATCH), distinct([any(1), any(1n)], '1')],
  avg: [of([1, 2, noInt], 1.5), of([noInt], null), of([decimal('1.0'), decimal('0.0'), decimal('1.0')], '0.666666666666666666667'), of([none(types.decimal(4, 2))], null),
    of([numeric('1'), numeric('0.5')], '0.7500000000000000'), of([any(1), any(2)], 1.5), of([interval('1 day'), interval('2 days')], 'P0MT129600S')],
  min: [of(['b', 'C', 'a', noText], 'C'), of([true, false], false), of([noInt], null), of(MIXED, 2.5)],
  max: [of(['\uFFFD', '🚀'], '🚀'), of([date('2024-01-01'), date('infinity')], 'infinity'), of(MIXED, 'a')],
  any_value: [of([noInt, 4], '4'), of([noInt], null)],
  single_value: [of(['a'], 'a'), of([noInt], null), of([1, noInt], TOO_MANY)],
  bool_and: [of([true, noBool], true), of([true, false], false), of([noBool], null)],
  bool_or: [of([false, noBool], false), of([true, false], true)],
  bit_and: [of([6, 3, noInt], '2'), of([noInt], null)],
  bit_or: [of([6n, 3n], '7'), of([noInt], null)],
  stddev_pop: [of(SPREAD, 2), of([1], 0)],
  stddev_samp: [of(SPREAD, 2.138089935299395), of([1], null)],
  var_pop: [of(SPREAD, 4), of([noInt], null)],
  var_samp: [of(SPREAD, 32 / 7), of([1], null)],
  covar_pop: [of(YS, 4 / 3, XS), of([noInt], null, [1])],
  covar_samp: [of(YS, 2, XS), of([1], null, [1])],
  corr: [of(YS, 1, XS), of([1, 1], null, [1, 2])],
  regr_count: [of(YS, '3', XS), of([noInt], '0', [1])],
  regr_sxx: [of(YS, 2, XS), of([noInt], null, [1])],
  regr_syy: [of(YS, 8, XS), of([noInt], null, [1])],
  regr_slope: [of(YS, 2, XS), of([1], null, [1])],
  regr_intercept: [of(YS, 1, XS), of([1, 2], null, [1, 1])],
  percentile_cont: [of([1, 2, 4, noInt], 3, 0.75), of([noInt], null, 0.5)],
  percentile_disc: [of([1, 2, 3, 4], '2', 0.5), of(['b', 'C', noText], 'C', 0), of([1, 2, 3], '2', 0.34)],
  median: [of([1, 2, noInt], 1.5), of([noInt], null)],
  string_agg: [of(['b', noText, 'a'], 'b,a'), of([1, 2], "1'2", "'"), of(['a', 'b'], 'a+b', ['-', '+']), of([noText], null)],
  array_agg: [of([2, noInt, 1], '[2,null,1]'), of([decimal('1.50')], '[1.50]'), of([any(1), any('a')], '[1,"a"]')],
  fusion: [of([array(1, 2), none(types.array(types.integer)), array(3)], '[1,2,3]')],
  json_arrayagg: [{ args: [word('absent'), ['a', noText]], gives: '["a"]' }, { args: [word('null'), [noInt]], gives: '[null]' }],
  json_objectagg: [{ args: [word('null'), ['a', 'b'], [1, noInt]], gives: '{"a":1,"b":null}' }],
  grouping: [of([noInt], '0')],
};

/** The window is ordered by the first list, NULL last, and its frame is the default one. */
const TIED = [1, 1, 2, noInt];

// prettier-ignore
export const windowCases: Record<string, GroupCase[]> = {
  row_number: [of(TIED, ['1', '2', '3', '4'])],
  rank: [of(TIED, ['1', '1', '3', '4']), of([any(1), any(new Double(1)), any('a')], ['1', '1', '3'])],
  dense_rank: [of(TIED, ['1', '1', '2', '3'])],
  percent_rank: [of(TIED, [0, 0, 2 / 3, 1])],
  cume_dist: [of(TIED, [0.5, 0.5, 0.75, 1])],
  ntile: [of([1, 2, 3], ['1', '1', '2'], 2), of([1], [null], noInt)],
  lag: [of([1, 2, noInt], [null, '1', '2'], [1, 2, noInt]), of([1, 2], ['9', '9'], [1, 2], 2, 9)],
  lead: [of([1, 2, 3], [null, 'c', null], ['a', noText, 'c'])],
  first_value: [of([1, 2], [null, null], [noInt, 5])],
  last_value: [of([1, 2], [null, '5'], [noInt, 5])],
  nth_value: [of([1, 2, 3], [null, 'b', 'b'], ['a', 'b', 'c'], 2), of([1], [null], ['a'], noInt), of([1], BAD_ARGUMENT, ['a'], 0), of([1, 2], BAD_ARGUMENT, ['a', 'b'], [1, -1])],
  sum: [of(TIED, ['2', '2', '4', '4'], TIED), of([1, 2], ['1', 3.5], [any(1), any(2.5)])],
  avg: [of([1, 2], ['1.000000000000000000000', '1.250000000000000000000'], [decimal('1.0'), decimal('1.5')])],
};
