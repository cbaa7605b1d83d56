import { isInteger, types } from '@trivium/values';
import { type Expr, literal } from '../../expr';
import { asDecimal, cast } from '../coerce';
import { type Build, type Definition, defineOperators, firstType, fn, sugar } from '../operator';

/** Integers narrower than INTEGER are computed as INTEGER. */
function asIntegers(args: readonly Expr[]): Expr[] | undefined {
  const type = args.some((arg) => arg.type.kind === 'bigint' || arg.type.kind === 'any') ? types.bigint : types.integer;
  return args.every((arg) => isInteger(arg.type) || arg.type.kind === 'any')
    ? args.map((arg) => cast(arg, type))
    : undefined;
}

const ofIntegers = (syntax: string, description: string): Definition => ({
  ...fn(syntax, description, ['number', 'number'], firstType),
  coerce: asIntegers,
});

const shift = (syntax: string, description: string): Definition => ({
  ...fn(syntax, description, ['number', 'integer'], firstType),
  coerce: ([value, count]) => (value && count && asIntegers([value])?.concat(count)) || undefined,
});

const ofDouble = (name: string, description: string): Definition => ({
  ...fn(`${name}(x)`, description, ['double'], types.double),
  canFail: true,
});

/** To 15 digits, at which the sine of 30 degrees is exactly a half. */
const tidied = (build: Build, value: Expr): Expr => build('round', value, literal(15, types.integer));

const ofDegrees = (name: string, description: string): Definition =>
  sugar(`${name.toUpperCase()}D(x)`, `${description} of an angle in degrees.`, ['double'], (build, angle) =>
    tidied(build, build(name, build('radians', angle))),
  );

const inDegrees = (name: string, description: string): Definition =>
  sugar(`${name.toUpperCase()}D(x)`, `${description}, in degrees.`, ['double'], (build, value) =>
    build('round', build('degrees', build(name, value)), literal(13, types.integer)),
  );

export const mathematicalOperators = defineOperators('NUMERIC', {
  div: sugar('DIV(a, b)', 'The quotient, truncated to a whole number.', ['number', 'number'], (build, ...args) => {
    const [dividend, divisor] = args.map(asDecimal);
    return (
      dividend && divisor && build('truncate', build('/', build('-', dividend, build('%', dividend, divisor)), divisor))
    );
  }),
  gcd: { ...ofIntegers('GCD(a, b)', 'The greatest common divisor.'), canFail: true },
  lcm: { ...ofIntegers('LCM(a, b)', 'The least common multiple.'), canFail: true },
  factorial: {
    ...fn('FACTORIAL(n)', 'The product of 1 to n, for n up to 33.', ['bigint'], types.decimal(38)),
    canFail: true,
  },
  width_bucket: {
    ...fn(
      'WIDTH_BUCKET(x, low, high, n)',
      'Which of n equal parts of the range x is in, from 1; outside it 0 or n + 1. Or, with an array, how many of its bounds x has reached.',
      ['common', 'common', 'common', 'integer'],
      types.integer,
    ),
    overload: (...args) => (args.length === 2 ? 'bounds_reached' : undefined),
    coerce: (args) =>
      args.map((arg, index) =>
        index === 3 || arg.type.kind === 'decimal'
          ? arg
          : isInteger(arg.type)
            ? asDecimal(arg)
            : cast(arg, types.double),
      ),
    canFail: true,
  },
  bounds_reached: {
    ...fn('WIDTH_BUCKET(x, bounds)', 'How many bounds x has reached.', ['value', 'array'], types.integer),
    internal: true,
    canFail: true,
  },
  pg_size_pretty: fn('PG_SIZE_PRETTY(bytes)', "A size such as '12 MB'.", ['bigint']),
  log2: sugar('LOG2(x)', 'The logarithm to base 2.', ['double'], (build, value) =>
    build('log', literal(2, types.double), value),
  ),
  sinh: ofDouble('SINH', 'The hyperbolic sine.'),
  cosh: ofDouble('COSH', 'The hyperbolic cosine.'),
  tanh: ofDouble('TANH', 'The hyperbolic tangent.'),
  asinh: ofDouble('ASINH', 'The inverse hyperbolic sine.'),
  acosh: ofDouble('ACOSH', 'The inverse hyperbolic cosine.'),
  atanh: ofDouble('ATANH', 'The inverse hyperbolic tangent.'),
  sind: ofDegrees('sin', 'The sine'),
  cosd: ofDegrees('cos', 'The cosine'),
  tand: sugar('TAND(x)', 'SIND(x) / COSD(x).', ['double'], (build, angle) =>
    build('/', build('sind', angle), build('cosd', angle)),
  ),
  cotd: sugar('COTD(x)', 'COSD(x) / SIND(x).', ['double'], (build, angle) =>
    build('/', build('cosd', angle), build('sind', angle)),
  ),
  asind: inDegrees('asin', 'The arc sine'),
  acosd: inDegrees('acos', 'The arc cosine'),
  atand: inDegrees('atan', 'The arc tangent'),
  atan2d: sugar('ATAN2D(y, x)', 'ATAN2, in degrees.', ['double', 'double'], (build, y, x) =>
    build('degrees', build('atan2', y, x)),
  ),
  '&': ofIntegers('a & b', 'The bits that both have.'),
  '|': ofIntegers('a | b', 'The bits that either has.'),
  '#': ofIntegers('a # b', 'The bits that only one has.'),
  bit_not: { ...ofIntegers('~a', 'The bits that a lacks.'), params: ['number'] },
  '<<': shift('a << n', 'Shifts the bits to the left. Those at the top are lost.'),
  '>>': shift('a >> n', 'Shifts the bits to the right, keeping the sign.'),
});
