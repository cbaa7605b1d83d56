import { TriviumError } from '@trivium/errors';
import { Decimal, TimestampValue, untypedDouble } from '@trivium/values';
import { Decimal as BigDecimal } from 'decimal.js';
import { invalid } from '../errors';
import { fit, rescale } from '../values/decimal128';
import { asInteger, asNumber, mismatch } from '../values/expect';
import {
  add,
  compareNumbers,
  divide,
  fitsLong,
  isFiniteValue,
  isInt,
  isIntegral,
  isNaNValue,
  multiply,
  narrowest,
  type Numeric,
  remainder,
  subtract,
  Sum,
  toDecimal,
  toDouble,
  toExact,
  truncated,
} from '../values/numbers';
import { instantOf, isDate, isNullish, type Maybe } from '../values/types';
import { ANY_NUMBER, type Operator, type Operators, positional, strict } from './operator';

const Precise = BigDecimal.clone({ precision: 34, rounding: BigDecimal.ROUND_HALF_EVEN, maxE: 6144, minE: -6176 });

const precise = (value: Numeric): BigDecimal => new Precise(toDecimal(value).toString());
const fromPrecise = (value: BigDecimal): Decimal => fit(Decimal.parse(value.toString()));

/** A function whose result is a double, or a decimal if an argument is one. */
function real(
  args: readonly Numeric[],
  double: (x: number, y: number) => number,
  decimal: (x: BigDecimal, y: BigDecimal) => BigDecimal,
): Numeric {
  const [x = 0, y = 0] = args;
  if (args.some((each) => each instanceof Decimal)) return fromPrecise(decimal(precise(x), precise(y)));
  return untypedDouble(double(toDouble(x), toDouble(y)));
}

type MathName = keyof Math & keyof BigDecimal & ('sqrt' | 'exp' | `${'' | 'a'}${'sin' | 'cos' | 'tan'}${'' | 'h'}`);

function unary(
  double: (x: number) => number,
  decimal: (x: BigDecimal) => BigDecimal,
  isInDomain: (x: number) => boolean = () => true,
): Operator {
  return strict(1, ([value]) => {
    const x = asNumber(value);
    if (!isNaNValue(x) && !isInDomain(toDouble(x))) throw invalid(`${toDouble(x)} is outside the function's domain.`);
    return real([x], double, decimal);
  });
}

const math = (name: MathName, isInDomain?: (x: number) => boolean): Operator =>
  unary(
    (x) => Math[name](x),
    (x) => x[name](),
    isInDomain,
  );

const isPositive = (x: number): boolean => x > 0;
const isWithinOne = (x: number): boolean => Math.abs(x) <= 1;

function shifted(date: TimestampValue, millis: Numeric): TimestampValue {
  const whole = isFiniteValue(millis) ? toExact(millis).withScale(0).unscaled : undefined;
  if (whole === undefined || !fitsLong(date.millis + whole))
    throw new TriviumError('NUMERIC_OVERFLOW', 'Date overflow.');
  return new TimestampValue(date.micros + whole * 1000n);
}

/** Stops at the first null, so only the arguments before it have to be numbers. */
function untilNull(args: readonly Maybe[], take: (value: Maybe) => void): boolean {
  return args.some((value) => {
    if (!isNullish(value)) take(value);
    return isNullish(value);
  });
}

function addAll(args: readonly Maybe[]): Maybe {
  const sum = new Sum();
  const dates: TimestampValue[] = [];
  const take = (value: Maybe): void => {
    if (!isDate(value)) sum.add(asNumber(value));
    else if (dates.push(instantOf(value)) > 1) throw invalid('Only one date may be added.');
  };
  if (untilNull(args, take)) return null;
  return dates[0] ? shifted(dates[0], sum.total) : sum.total;
}

function multiplyAll(args: readonly Maybe[]): Maybe {
  let product: Numeric = 1;
  if (untilNull(args, (value) => (product = multiply(product, asNumber(value))))) return null;
  return typeof product === 'bigint' ? narrowest(product, args.every(isInt)) : product;
}

function power(base: Numeric, exponent: Numeric): Numeric {
  const [x, y] = [toDouble(base), toDouble(exponent)];
  if (x === 0 && y < 0) throw invalid('Zero cannot be raised to a negative power.');
  if (isIntegral(base) && isIntegral(exponent) && (Math.abs(x) <= 1 || (y >= 0 && y < 64))) {
    // The powers of -1, 0 and 1 depend only on whether the exponent is zero, odd or even.
    const whole = truncated(exponent);
    const exact = truncated(base) ** (Math.abs(x) <= 1 && y !== 0 ? 2n + (whole % 2n) : whole);
    if (fitsLong(exact)) return narrowest(exact, isInt(base) && isInt(exponent));
  }
  return real(
    [base, exponent],
    (a, b) => (a === 1 ? 1 : a ** b),
    (a, b) => a.pow(b),
  );
}

const rounding = (mode: 'even' | 'cut'): Operator =>
  positional([1, 2], (args) => {
    if (isNullish(args[0])) return null;
    const value = asNumber(args[0]);
    if (args.some(isNullish)) return null;
    const places = asInteger(args[1] ?? 0, -20);
    if (places > 100) throw invalid('The number of places is at most 100.');
    if (!isFiniteValue(value)) return value;
    const rounded = rescale(fit(toExact(value)), places, mode);
    if (value instanceof Decimal) return fit(rounded);
    if (isIntegral(value)) return narrowest(truncated(rounded), isInt(value));
    return untypedDouble(Math.abs(toDouble(rounded)) * Math.sign(toDouble(value)));
  });

/** @param direction 1 for the ceiling, -1 for the floor */
const toWhole = (direction: number, double: (x: number) => number): Operator =>
  strict(1, ([argument]) => {
    const value = asNumber(argument);
    if (isIntegral(value) || !isFiniteValue(value)) return value;
    if (!(value instanceof Decimal)) return untypedDouble(double(toDouble(value)));
    const cut = rescale(value, 0, 'cut');
    return compareNumbers(value, cut) === direction ? add(cut, direction) : cut;
  });

const binary = (apply: (left: Numeric, right: Numeric) => Numeric): Operator =>
  strict(2, ([left, right]) => apply(asNumber(left), asNumber(right)));

const bitwise = (
  arity: typeof ANY_NUMBER,
  initial: bigint,
  combine: (left: bigint, right: bigint) => bigint,
): Operator =>
  positional(arity, (args) => {
    let bits = initial;
    const take = (value: Maybe): void => {
      if (!isIntegral(value)) throw mismatch('an int or a long', value);
      bits = combine(bits, truncated(asNumber(value)));
    };
    return untilNull(args, take) ? null : narrowest(bits, args.every(isInt));
  });

export const arithmeticOperators: Operators = {
  $add: positional(ANY_NUMBER, addAll),
  $multiply: positional(ANY_NUMBER, multiplyAll),
  $subtract: strict(2, ([left, right]) => {
    if (!isDate(left)) return subtract(asNumber(left), asNumber(right));
    if (isDate(right)) return instantOf(left).millis - instantOf(right).millis;
    const millis = asNumber(right);
    return shifted(instantOf(left), isFiniteValue(millis) ? -truncated(millis) : millis);
  }),
  $bitAnd: bitwise(ANY_NUMBER, -1n, (left, right) => left & right),
  $bitOr: bitwise(ANY_NUMBER, 0n, (left, right) => left | right),
  $bitXor: bitwise(ANY_NUMBER, 0n, (left, right) => left ^ right),
  $bitNot: bitwise(1, -1n, (left, right) => left ^ right),
  $divide: binary(divide),
  $mod: binary(remainder),
  $pow: binary(power),
  $abs: strict(1, ([argument]) => {
    const value = asNumber(argument);
    if (!isIntegral(value) && !(value instanceof Decimal)) return untypedDouble(Math.abs(toDouble(value)));
    if (value === -(2n ** 63n)) throw new TriviumError('NUMERIC_OVERFLOW', 'The result does not fit a long.');
    return compareNumbers(value, 0) < 0 ? multiply(value, -1) : value;
  }),
  $ceil: toWhole(1, Math.ceil),
  $floor: toWhole(-1, Math.floor),
  $round: rounding('even'),
  $trunc: rounding('cut'),
  $sqrt: math('sqrt', (x) => x >= 0),
  $exp: math('exp'),
  $ln: unary(Math.log, (x) => x.ln(), isPositive),
  $log10: unary(Math.log10, (x) => x.log(10), isPositive),
  $log: binary((value, base) => {
    if (toDouble(value) <= 0 || toDouble(base) <= 0 || toDouble(base) === 1) {
      throw invalid('The argument and the base must be positive, and the base may not be 1.');
    }
    return real(
      [value, base],
      (x, y) => Math.log(x) / Math.log(y),
      (x, y) => x.log(y),
    );
  }),
  $sin: math('sin', Number.isFinite),
  $cos: math('cos', Number.isFinite),
  $tan: math('tan', Number.isFinite),
  $asin: math('asin', isWithinOne),
  $acos: math('acos', isWithinOne),
  $atan: math('atan'),
  // decimal.js sums a series here, which never ends for a large argument.
  $sinh: unary(Math.sinh, (x) => (x.abs().lt(100) ? x.sinh() : x.abs().exp().div(2).times(x.s))),
  $cosh: unary(Math.cosh, (x) => (x.abs().lt(100) ? x.cosh() : x.abs().exp().div(2))),
  $tanh: unary(Math.tanh, (x) => x.clamp(-100, 100).tanh()),
  $asinh: math('asinh'),
  $acosh: math('acosh', (x) => x >= 1),
  $atanh: math('atanh', isWithinOne),
  $atan2: binary((y, x) => real([y, x], Math.atan2, (a, b) => Precise.atan2(a, b))),
  $degreesToRadians: unary(
    (x) => x * (Math.PI / 180),
    (x) => x.times(Precise.acos(-1).div(180)),
  ),
  $radiansToDegrees: unary(
    (x) => x * (180 / Math.PI),
    (x) => x.times(Precise.div(180, Precise.acos(-1))),
  ),
};
