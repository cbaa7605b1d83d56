import { type DataType, isFloat, isInteger, isJsonb, isNumeric, types } from '@trivium/values';
import { type Expr, literal } from '../../expr';
import { asDecimal, cast, coerceTo } from '../coerce';
import { type Build, type Definition, defineOperators, firstType, integerLiteral } from '../operator';
import { commonType, decimalProduct, decimalQuotient, decimalSum, decimalUnion, isTemporal } from '../type-rules';
import { expandTemporalArithmetic } from './temporal';

/** Integers narrower than INTEGER are computed as INTEGER. */
function promote(args: readonly Expr[]): readonly Expr[] | undefined {
  if (args.some((arg) => isTemporal(arg.type))) return args;
  const known = args.find((arg) => isNumeric(arg.type) || arg.type.kind === 'any')?.type ?? types.integer;
  const open = known.kind === 'decimal' ? types.decimal() : known;
  const numbers = args.map((arg) => coerceTo('number', arg.type.kind === 'null' ? cast(arg, open) : arg));
  if (!numbers.every((arg) => arg !== undefined)) return undefined;
  const common = commonType(numbers.map(firstType));
  if (!common || common.kind === 'decimal') return numbers.map(asDecimal);
  return numbers.map((arg) => cast(arg, isInteger(common) && common.kind !== 'bigint' ? types.integer : common));
}

const arithmetic = (
  symbol: string,
  description: string,
  decimal: (left: DataType, right: DataType) => DataType,
): Definition => ({
  syntax: `a ${symbol} b`,
  description,
  params: ['value', 'value'],
  coerce: promote,
  expand: (build, left, right) => expandTemporalArithmetic(build, symbol, left, right),
  returns({ type: left }, { type: right }) {
    if (isTemporal(left) || isTemporal(right)) return undefined;
    return left.kind === 'decimal' ? decimal(left, right) : left;
  },
  canFail: true,
});

const signed = (syntax: string, description: string): Definition => ({
  syntax,
  description,
  params: ['value'],
  coerce: promote,
  returns: ({ type }) => (isTemporal(type) && type.kind !== 'interval' ? undefined : type),
  canFail: true,
});

const ofDouble = (name: string, description: string, canFail = true): Definition => ({
  syntax: `${name}(x)`,
  description,
  params: ['double'],
  returns: types.double,
  canFail,
});

/** One more whole digit, for the carry. The scale is kept if the places are not a literal. */
function roundedType({ type }: Expr, places: Expr = integerLiteral(0)): DataType {
  if (type.kind !== 'decimal' || type.precision === undefined) return type;
  const { precision, scale = 0 } = type;
  const kept = places.kind === 'literal' ? Math.max(0, Math.min(scale, Number(places.value))) : scale;
  return types.decimal(Math.min(precision - scale + kept + 1, Math.max(precision, 38)), kept);
}

const toWhole = (name: string, description: string): Definition => ({
  syntax: `${name}(x)`,
  description,
  params: ['number'],
  expand: (_, value) => (isInteger(value.type) ? value : undefined),
  returns: roundedType,
});

const toPlaces = (name: string, description: string): Definition => ({
  syntax: `${name}(x [, places])`,
  description,
  params: ['number', 'integer'],
  optional: 1,
  coerce: ([value, places = integerLiteral(0)]) => value && [value, places],
  expand(build, value, places) {
    const through = (type: DataType): Expr => cast(build(name.toLowerCase(), cast(value, type), places), value.type);
    if (isInteger(value.type)) return through(asDecimal(value).type);
    return isFloat(value.type) && value.type.kind !== 'double' ? through(types.double) : undefined;
  },
  returns: roundedType,
  canFail: true,
});

const doubleLiteral = (value: number): Expr => literal(value, types.double);

const logarithm = (build: Build, base: Expr, value?: Expr): Expr =>
  value ? build('/', build('ln', value), build('ln', base)) : build('log10', base);

export const numericOperators = defineOperators('NUMERIC', {
  '+': arithmetic('+', 'The sum. Also adds an interval to a date or time, and days to a date.', decimalSum),
  '-': {
    ...arithmetic(
      '-',
      'The difference: between dates in days, between times an interval. From JSONB it takes a name, several names or a position.',
      decimalSum,
    ),
    overload: (left) => (left && isJsonb(left.type) ? 'jsonb_delete' : undefined),
  },
  '*': arithmetic('*', 'The product. Also multiplies an interval.', decimalProduct),
  '/': arithmetic(
    '/',
    'The quotient: truncated for integers, rounded half away from zero for decimals.',
    decimalQuotient,
  ),
  '%': { ...arithmetic('%', 'The remainder, with the sign of a. Also MOD(a, b).', decimalUnion), aliases: ['mod'] },
  negate: signed('-a', 'The negative of a number or interval.'),
  positive: {
    ...signed('+a', 'The number itself.'),
    expand: (_, value) => (isNumeric(value.type) || value.type.kind === 'interval' ? value : undefined),
  },
  abs: { ...signed('ABS(x)', 'The absolute value.'), params: ['number'] },
  sign: { ...signed('SIGN(x)', '-1, 0 or 1.'), params: ['number'], returns: types.integer },
  ceil: { ...toWhole('CEIL', 'The least whole number that is not less than x.'), aliases: ['ceiling'] },
  floor: toWhole('FLOOR', 'The greatest whole number that is not greater than x.'),
  round: toPlaces('ROUND', 'Rounds half away from zero, to 0 places unless given.'),
  round_even: { ...ofDouble('ROUND', 'Rounds a half to the even neighbour.', false), internal: true },
  truncate: { ...toPlaces('TRUNCATE', 'Rounds towards zero, to 0 places unless given.'), aliases: ['trunc'] },
  power: {
    ...ofDouble('POWER', 'x raised to the power y.'),
    syntax: 'POWER(x, y)',
    params: ['double', 'double'],
    aliases: ['pow'],
  },
  sqrt: ofDouble('SQRT', 'The square root.'),
  cbrt: ofDouble('CBRT', 'The cube root.', false),
  exp: ofDouble('EXP', 'e raised to the power x.'),
  ln: ofDouble('LN', 'The natural logarithm.'),
  log10: ofDouble('LOG10', 'The logarithm to base 10.'),
  log: {
    syntax: 'LOG([base,] x)',
    description: 'The logarithm, to base 10 unless given.',
    params: ['double', 'double'],
    optional: 1,
    expand: logarithm,
  },
  sin: ofDouble('SIN', 'The sine.'),
  cos: ofDouble('COS', 'The cosine.'),
  tan: ofDouble('TAN', 'The tangent.'),
  cot: ofDouble('COT', 'The cotangent.'),
  asin: ofDouble('ASIN', 'The arc sine.'),
  acos: ofDouble('ACOS', 'The arc cosine.'),
  atan: ofDouble('ATAN', 'The arc tangent.', false),
  atan2: {
    ...ofDouble('ATAN2', 'The angle of the point (x, y).', false),
    syntax: 'ATAN2(y, x)',
    params: ['double', 'double'],
  },
  degrees: ofDouble('DEGREES', 'Converts radians to degrees.'),
  radians: ofDouble('RADIANS', 'Converts degrees to radians.'),
  pi: { syntax: 'PI', description: 'The double nearest to π.', params: [], expand: () => doubleLiteral(Math.PI) },
  rand: {
    syntax: 'RAND([seed])',
    description: 'A random double from 0 up to 1. A seed gives the same sequence in each run of a statement.',
    aliases: ['random'],
    params: ['bigint'],
    optional: 1,
    returns: types.double,
    deterministic: false,
  },
  rand_integer: {
    syntax: 'RAND_INTEGER([seed,] n)',
    description: 'A random integer from 0 to n - 1.',
    params: ['integer', 'integer'],
    optional: 1,
    expand: (build, ...args) => cast(build('*', build('rand', ...args.slice(0, -1)), ...args.slice(-1)), types.integer),
    deterministic: false,
  },
});
