import { TriviumError } from '@trivium/errors';
import { Decimal, type Double, isInt32, isNumber, untypedDouble } from '@trivium/values';
import {
  addDecimals,
  aligned,
  decimalOfDouble,
  divideDecimals,
  exactDecimal,
  multiplyDecimals,
  remainderOfDecimals,
} from './decimal128';
import type { Maybe } from './types';

export type Numeric = number | Double | bigint | Decimal;

export const isInt = (value: Maybe): boolean => typeof value === 'number' && isInt32(value);

/** An int or a long. */
export const isIntegral = (value: Maybe): boolean => typeof value === 'bigint' || isInt(value);

export const toDouble = (value: Numeric): number =>
  value instanceof Decimal ? Number(value.toString()) : Number(value);

export const isNaNValue = (value: Maybe): boolean =>
  value instanceof Decimal ? value.nonFinite === 'NaN' : isNumber(value) && Number.isNaN(Number(value));

export const isFiniteValue = (value: Numeric): boolean =>
  value instanceof Decimal ? !value.nonFinite : Number.isFinite(Number(value));

/** Without any rounding. The value must be finite. */
export const toExact = (value: Numeric): Decimal =>
  value instanceof Decimal ? value : typeof value === 'bigint' ? new Decimal(value, 0) : exactDecimal(Number(value));

export const toDecimal = (value: Numeric): Decimal =>
  value instanceof Decimal || isIntegral(value) ? toExact(value) : decimalOfDouble(Number(value));

/** Cuts the fraction off a finite value. */
export function truncated(value: Numeric): bigint {
  if (typeof value === 'bigint') return value;
  if (!(value instanceof Decimal)) return BigInt(Math.trunc(Number(value)));
  return value.scale <= 0 ? value.withScale(0).unscaled : value.unscaled / 10n ** BigInt(value.scale);
}

export function exactInteger(value: Numeric): bigint | undefined {
  const whole = isFiniteValue(value) ? truncated(value) : undefined;
  return whole !== undefined && compareNumbers(whole, value) === 0 ? whole : undefined;
}

export const fitsLong = (value: bigint): boolean => BigInt.asIntN(64, value) === value;

/** The narrowest type that holds a whole result: an int if one is allowed, then a long, then a double. */
export function narrowest(value: bigint, mayBeInt = true): Numeric {
  if (mayBeInt && BigInt.asIntN(32, value) === value) return Number(value);
  return fitsLong(value) ? value : Number(value);
}

export const order = <T extends number | bigint | string | boolean>(left: T, right: T): number =>
  left < right ? -1 : left > right ? 1 : 0;

/** By exact value. NaN equals itself and is below every other number. */
export function compareNumbers(left: Numeric, right: Numeric): number {
  if (isNaNValue(left) || isNaNValue(right)) return order(isNaNValue(right), isNaNValue(left));
  if (!(left instanceof Decimal || right instanceof Decimal)) {
    return order<number | bigint>(left.valueOf(), right.valueOf());
  }
  if (!isFiniteValue(left) || !isFiniteValue(right)) {
    return order(isFiniteValue(left) ? 0 : toDouble(left), isFiniteValue(right) ? 0 : toDouble(right));
  }
  const [a, b] = aligned(toExact(left), toExact(right));
  return order(a, b);
}

interface Arithmetic {
  readonly whole?: (left: bigint, right: bigint) => bigint;
  readonly double: (left: number, right: number) => number;
  readonly decimal: (left: Decimal, right: Decimal) => Decimal;
}

/** The result has the wider type of the two, and a wider one still if it overflows. */
const arithmetic =
  ({ whole, double, decimal }: Arithmetic) =>
  (left: Numeric, right: Numeric): Numeric => {
    if (left instanceof Decimal || right instanceof Decimal) {
      if (isFiniteValue(left) && isFiniteValue(right)) return decimal(toDecimal(left), toDecimal(right));
      return decimalOfDouble(double(toDouble(left), toDouble(right)));
    }
    const approximate = double(Number(left), Number(right));
    if (!whole || !isIntegral(left) || !isIntegral(right)) return untypedDouble(approximate);
    const areInts = isInt(left) && isInt(right);
    if (areInts && isInt32(approximate)) return approximate;
    const exact = whole(truncated(left), truncated(right));
    return fitsLong(exact) ? narrowest(exact, areInts) : approximate;
  };

const byNonZero =
  (operation: (left: Numeric, right: Numeric) => Numeric) =>
  (left: Numeric, right: Numeric): Numeric => {
    if (compareNumbers(right, 0) === 0) throw new TriviumError('DIVISION_BY_ZERO', 'Division by zero.');
    return operation(left, right);
  };

export const add = arithmetic({ whole: (a, b) => a + b, double: (a, b) => a + b, decimal: addDecimals });

export const subtract = arithmetic({
  whole: (a, b) => a - b,
  double: (a, b) => a - b,
  decimal: (a, b) => addDecimals(a, new Decimal(-b.unscaled, b.scale)),
});

export const multiply = arithmetic({ whole: (a, b) => a * b, double: (a, b) => a * b, decimal: multiplyDecimals });

export const divide = byNonZero(arithmetic({ double: (a, b) => a / b, decimal: divideDecimals }));

export const remainder = byNonZero(
  arithmetic({ whole: (a, b) => a % b, double: (a, b) => a % b, decimal: remainderOfDecimals }),
);

/** Adds up many numbers as MongoDB does: integers exactly, doubles with their rounding errors, decimals apart. */
export class Sum {
  private ints = 0;
  private longs: bigint | undefined;
  private doubles: { high: number; low: number } | undefined;
  private decimals: Decimal | undefined;

  add(value: Numeric): void {
    if (typeof value === 'bigint') this.longs = (this.longs ?? 0n) + value;
    else if (value instanceof Decimal) this.decimals = toDecimal(add(this.decimals ?? 0, value));
    else if (isInt(value) && Math.abs(this.ints) < 2 ** 52) this.ints += Number(value);
    else if (isInt(value)) this.add(truncated(value));
    else this.doubles = twoSum(this.doubles ?? { high: 0, low: 0 }, Number(value));
  }

  get total(): Numeric {
    const whole = BigInt(this.ints) + (this.longs ?? 0n);
    if (this.decimals) return add(add(this.decimals, new Decimal(whole, 0)), this.exactDoubles());
    if (!this.doubles) return narrowest(whole, this.longs === undefined);
    const { high, low } = twoSum(twoSum(this.doubles, Number(whole)), Number(whole - BigInt(Number(whole))));
    return untypedDouble(Number.isFinite(high) ? high + low : high);
  }

  private exactDoubles(): Numeric {
    const { high, low } = this.doubles ?? { high: 0, low: 0 };
    return Number.isFinite(high) ? addDecimals(exactDecimal(high), exactDecimal(low)) : high;
  }
}

function twoSum(sum: { high: number; low: number }, value: number): { high: number; low: number } {
  const high = sum.high + value;
  const taken = high - sum.high;
  return { high, low: sum.low + (sum.high - (high - taken)) + (value - taken) };
}
