import {
  type DataType,
  isInteger,
  isJson,
  isNumeric,
  types,
  withNullable,
  withPrecision,
  zoneOf,
} from '@trivium/values';
import type { Expr } from '../../expr';
import { cast, coerceTo, isQuoted, unify } from '../coerce';
import {
  type Definition,
  defineOperators,
  firstType,
  fn,
  integerLiteral,
  type ParameterKind,
  sugar,
  wordOf,
} from '../operator';
import { commonType, innermost, isTemporal } from '../type-rules';

/** Without a length or precision, so that no element is cut to fit another's type. */
const roomy = (type: DataType): DataType =>
  withNullable(type.kind === 'text' && !type.format && !isJson(type) ? types.text : withPrecision(type), true);

/** Gives the arrays, and the values at the other positions, one type of element. */
const alike =
  (...arrayPositions: number[]) =>
  (args: readonly Expr[]): Expr[] | undefined => {
    const isArray = (index: number): boolean => arrayPositions.includes(index);
    const known = args.flatMap((arg, index) => {
      if (isQuoted(arg) || arg.type.kind === 'null') return [];
      const array = isArray(index) ? coerceTo('array', arg) : undefined;
      return [array ? innermost(array.type) : isArray(index) ? undefined : arg.type];
    });
    const common = known.every((type) => type !== undefined) ? commonType(known) : undefined;
    if (!common) return undefined;
    const element = common.kind === 'null' ? types.text : roomy(common);
    const isNested = ({ type }: Expr): boolean => type.kind === 'array' && type.element.kind === 'array';
    return args.map((arg, index) => (isNested(arg) ? arg : cast(arg, isArray(index) ? types.array(element) : element)));
  };

const elementwise = (
  syntax: string,
  description: string,
  count: number,
  returns: Definition['returns'] = firstType,
): Definition => ({
  ...fn(syntax, description, Array<ParameterKind>(count).fill('value'), returns),
  coerce: alike(0),
  onNull: 'custom',
});

const ofTwoArrays = (syntax: string, description: string, returns: Definition['returns']): Definition => ({
  ...fn(syntax, description, ['value', 'value'], returns),
  coerce: alike(0, 1),
});

const orNull = ({ type }: Expr): DataType => withNullable(type, true);

const measure = (name: string, description: string): Definition => ({
  ...fn(`${name}(array, dimension)`, description, ['array', 'integer'], types.integer),
  onNull: 'strict',
});

const holdsJson = (...args: Expr[]): boolean =>
  args.some(({ type }) => isJson(type) || type.kind === 'document') ||
  (args.every(({ type }) => type.kind !== 'array') &&
    args.some((arg) => /^\s*(\[|\{\s*"[^"]*"\s*:)/.test(wordOf(arg) ?? '')));

/** A source holds only arrays of plain values as arrays. */
const arePlain = (...args: Expr[]): boolean =>
  args.every(
    ({ type }) =>
      type.kind === 'array' && (isInteger(type.element) || (type.element.kind === 'text' && !isJson(type.element))),
  );

function seriesArguments([start, stop, step]: readonly Expr[]): Expr[] | undefined {
  if (!start || !stop) return undefined;
  if (
    ![start, stop].some(({ type }) => isTemporal(type)) &&
    step?.type.kind !== 'interval' &&
    !(step && isQuoted(step))
  ) {
    const numbers = unify([start, stop, step ?? integerLiteral(1)])?.map((arg) => coerceTo('number', arg));
    return numbers?.every((arg) => arg !== undefined)
      ? numbers.map((arg) => (arg.type.kind === 'any' ? cast(arg, types.bigint) : arg))
      : undefined;
  }
  const stride = step && coerceTo('interval', step);
  const type = [start, stop].map(firstType).find(zoneOf) ?? types.timestamp;
  return stride && [cast(start, withPrecision(type)), cast(stop, withPrecision(type)), stride];
}

export const arrayOperators = defineOperators('COLLECTION', {
  '@>': {
    ...ofTwoArrays('a @> b', 'Whether the array has every element of b, or the JSONB value contains b.', types.boolean),
    overload: (...args) => (holdsJson(...args) ? 'jsonb_contains' : undefined),
    expand: (build, ...args) => (arePlain(...args) ? build('has_all', ...args) : undefined),
  },
  '<@': sugar('a <@ b', 'b @> a.', ['value', 'value'], (build, left, right) => build('@>', right, left)),
  '&&': {
    ...ofTwoArrays('a && b', 'Whether the arrays have an element in common.', types.boolean),
    expand: (build, ...args) => (arePlain(...args) ? build('has_any', ...args) : undefined),
  },
  has_all: { ...fn('a @> b', 'For arrays of integers or text.', ['array', 'array'], types.boolean), internal: true },
  has_any: { ...fn('a && b', 'For arrays of integers or text.', ['array', 'array'], types.boolean), internal: true },
  array_length: {
    ...measure('ARRAY_LENGTH', 'The number of elements along the dimension; NULL for an empty array.'),
    aliases: ['array_upper'],
  },
  array_lower: sugar(
    'ARRAY_LOWER(array, dimension)',
    '1, or NULL for an empty array.',
    ['array', 'integer'],
    (build, ...args) => build('sign', build('array_length', ...args)),
  ),
  array_ndims: { ...fn('ARRAY_NDIMS(array)', 'The number of dimensions.', ['array'], types.integer), onNull: 'strict' },
  array_dims: { ...fn('ARRAY_DIMS(array)', 'The bounds, as in [1:3].', ['array']), onNull: 'strict' },
  array_cat: {
    ...ofTwoArrays('ARRAY_CAT(a, b)', 'The elements of both. NULL counts as none.', orNull),
    onNull: 'custom',
  },
  array_append: elementwise('ARRAY_APPEND(array, a)', 'Adds an element at the end.', 2),
  array_prepend: {
    ...sugar('ARRAY_PREPEND(a, array)', 'Adds an element at the start.', ['value', 'value'], (build, value, array) =>
      build('array_cat', build('array', value), array),
    ),
    coerce: alike(1),
  },
  array_position: elementwise(
    'ARRAY_POSITION(array, a)',
    'Where a first stands, or NULL. It finds NULL too.',
    2,
    types.integer,
  ),
  array_positions: elementwise('ARRAY_POSITIONS(array, a)', 'Everywhere that a stands.', 2, types.array(types.integer)),
  array_remove: elementwise('ARRAY_REMOVE(array, a)', 'Without the elements that equal a, which may be NULL.', 2),
  array_replace: elementwise('ARRAY_REPLACE(array, a, b)', 'With b in the place of each a.', 3),
  array_fill: {
    ...fn('ARRAY_FILL(a, ARRAY[n])', 'An array of n times a.', ['value', 'array'], ({ type }) => types.array(type)),
    onNull: 'custom',
    canFail: true,
  },
  array_reverse: fn('ARRAY_REVERSE(array)', 'The elements in reverse order.', ['array'], firstType),
  array_sort: fn('ARRAY_SORT(array)', 'The elements in ascending order, with NULLs last.', ['array'], firstType),
  trim_array: {
    ...fn('TRIM_ARRAY(array, n)', 'Without the last n elements.', ['array', 'integer'], firstType),
    canFail: true,
  },
  split_with_nulls: {
    ...fn(
      'STRING_TO_ARRAY(s, separator, null)',
      'A NULL separator parts every character.',
      ['text', 'text', 'text'],
      types.array(types.text),
    ),
    internal: true,
    optional: 1,
    onNull: 'custom',
  },
  string_to_table: {
    ...sugar(
      'STRING_TO_TABLE(s, separator [, null])',
      'A row for each part of s.',
      ['text', 'text', 'text'],
      (build, ...args) => build('split_with_nulls', ...args),
    ),
    optional: 1,
    returnsSet: true,
  },
  generate_series: {
    ...fn(
      'GENERATE_SERIES(start, stop [, step])',
      'A row for each number or time from start to stop. Times need an interval as their step.',
      ['value', 'value', 'value'],
      (...args) => {
        const type = args.some((arg) => isTemporal(arg.type)) ? args[0]?.type : commonType(args.map(firstType));
        return type && (isNumeric(type) || type.kind === 'timestamp') ? types.array(type) : undefined;
      },
    ),
    optional: 1,
    coerce: seriesArguments,
    returnsSet: true,
    canFail: true,
  },
  generate_subscripts: {
    ...sugar(
      'GENERATE_SUBSCRIPTS(array, dimension)',
      'A row for each position along the dimension.',
      ['array', 'integer'],
      (build, ...args) => build('generate_series', integerLiteral(1), build('array_length', ...args)),
    ),
    returnsSet: true,
  },
  zip: {
    ...fn(
      'UNNEST(a, b, ...)',
      'A row of the elements at each position, with NULL past the end of an array.',
      ['array'],
      (...args) =>
        types.array(
          types.row(
            args.map(({ type }, index) => ({
              name: String(index),
              type: withNullable(type.kind === 'array' ? type.element : type, true),
            })),
          ),
        ),
    ),
    internal: true,
    variadic: true,
    onNull: 'never',
  },
  flatten: {
    ...fn('UNNEST(array)', 'The elements of all dimensions.', ['array'], ({ type }) => types.array(innermost(type))),
    internal: true,
  },
});
