import { Decimal } from '@trivium/values';

const DIGITS = 34;
/** A Decimal128 holds at most 9.99…e6144, and nothing below 1e-6176. */
const [MAX_WHOLE_DIGITS, MAX_SCALE] = [6145, 6176];

const power = (exponent: number): bigint => 10n ** BigInt(exponent);
const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
const digitsOf = (value: bigint): number => magnitude(value).toString().length;

/** Drops digits after the point, rounding half to even unless told to cut. */
export function rescale(value: Decimal, scale: number, mode: 'even' | 'cut' = 'even'): Decimal {
  if (value.nonFinite || scale >= value.scale) return value.withScale(scale);
  const factor = power(value.scale - scale);
  const [quotient, twiceRest] = [value.unscaled / factor, 2n * magnitude(value.unscaled % factor)];
  const away = mode === 'even' && (twiceRest > factor || (twiceRest === factor && quotient % 2n !== 0n));
  return new Decimal(away ? quotient + (value.unscaled < 0n ? -1n : 1n) : quotient, scale);
}

/** Rounds to what a Decimal128 holds. */
export function fit(value: Decimal): Decimal {
  const digits = digitsOf(value.unscaled);
  if (digits - value.scale > MAX_WHOLE_DIGITS) return Decimal.parse(value.unscaled < 0n ? '-Infinity' : 'Infinity');
  const scale = Math.min(MAX_SCALE, value.scale - Math.max(0, digits - DIGITS));
  return scale === value.scale ? value : fit(rescale(value, scale));
}

/** MongoDB takes 15 digits of a double. */
export const decimalOfDouble = (value: number): Decimal =>
  Decimal.parse(Number.isFinite(value) && value !== 0 ? value.toExponential(14) : String(value));

/** Every digit of a finite double. */
export function exactDecimal(value: number): Decimal {
  let [whole, halvings] = [value, 0];
  for (; !Number.isInteger(whole); halvings++) whole *= 2;
  return new Decimal(BigInt(whole) * 5n ** BigInt(halvings), halvings);
}

export function aligned(left: Decimal, right: Decimal): [left: bigint, right: bigint, scale: number] {
  const scale = Math.max(left.scale, right.scale);
  return [left.withScale(scale).unscaled, right.withScale(scale).unscaled, scale];
}

export function addDecimals(left: Decimal, right: Decimal): Decimal {
  const [a, b, scale] = aligned(left, right);
  return fit(new Decimal(a + b, scale));
}

export const multiplyDecimals = (left: Decimal, right: Decimal): Decimal =>
  fit(new Decimal(left.unscaled * right.unscaled, left.scale + right.scale));

export function remainderOfDecimals(left: Decimal, right: Decimal): Decimal {
  const [a, b, scale] = aligned(left, right);
  return fit(new Decimal(a % b, scale));
}

/** An exact quotient keeps as few digits as IEEE 754 allows: 1.00 / 2 is 0.50. */
export function divideDecimals(left: Decimal, right: Decimal): Decimal {
  let extra = DIGITS + 1 + digitsOf(right.unscaled);
  const dividend = left.unscaled * power(extra);
  let quotient = dividend / right.unscaled;
  if (dividend % right.unscaled === 0n) {
    for (; extra > 0 && quotient % 10n === 0n; extra--) quotient /= 10n;
  } else {
    // A last digit that is not zero keeps an inexact quotient from rounding as a tie.
    [quotient, extra] = [quotient * 10n + (quotient < 0n ? -1n : 1n), extra + 1];
  }
  return fit(new Decimal(quotient, left.scale - right.scale + extra));
}
