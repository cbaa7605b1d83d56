import { Decimal } from '@trivium/values';
import { cypherError } from '../errors';
import type { Numeric } from './value';

export const toFloat = (value: Numeric): number => Number(value instanceof Decimal ? value.toString() : value);

export const fitsInteger = (value: bigint): boolean => BigInt.asIntN(64, value) === value;

export function checked(value: bigint): bigint {
  if (fitsInteger(value)) return value;
  throw cypherError('ArithmeticError', 'ArithmeticOverflow', 'The result does not fit a 64-bit integer.');
}

const toDecimal = (value: bigint | Decimal): Decimal => (typeof value === 'bigint' ? new Decimal(value, 0) : value);

function align(left: bigint | Decimal, right: bigint | Decimal): [left: bigint, right: bigint, scale: number] {
  const [first, second] = [toDecimal(left), toDecimal(right)];
  const scale = Math.max(first.scale, second.scale);
  return [first.withScale(scale).unscaled, second.withScale(scale).unscaled, scale];
}

export function negate(value: Numeric): Numeric {
  if (value instanceof Decimal) return new Decimal(-value.unscaled, value.scale);
  return typeof value === 'bigint' ? checked(-value) : -value;
}

export function addNumbers(left: Numeric, right: Numeric): Numeric {
  if (typeof left === 'bigint' && typeof right === 'bigint') return checked(left + right);
  if (typeof left === 'number' || typeof right === 'number') return toFloat(left) + toFloat(right);
  const [first, second, scale] = align(left, right);
  return new Decimal(first + second, scale);
}

export const subtractNumbers = (left: Numeric, right: Numeric): Numeric =>
  typeof left === 'bigint' && typeof right === 'bigint'
    ? checked(left - right)
    : addNumbers(left, typeof right === 'bigint' ? -right : negate(right));

export function multiplyNumbers(left: Numeric, right: Numeric): Numeric {
  if (typeof left === 'bigint' && typeof right === 'bigint') return checked(left * right);
  if (typeof left === 'number' || typeof right === 'number') return toFloat(left) * toFloat(right);
  const [first, second] = [toDecimal(left), toDecimal(right)];
  return new Decimal(first.unscaled * second.unscaled, first.scale + second.scale);
}

function nonZero(divisor: bigint): bigint {
  if (divisor === 0n) throw cypherError('ArithmeticError', 'DivisionByZero', 'Division by zero.');
  return divisor;
}

export const divideNumbers = (left: Numeric, right: Numeric): Numeric =>
  typeof left === 'bigint' && typeof right === 'bigint'
    ? checked(left / nonZero(right))
    : toFloat(left) / toFloat(right);

export const remainder = (left: Numeric, right: Numeric): Numeric =>
  typeof left === 'bigint' && typeof right === 'bigint' ? left % nonZero(right) : toFloat(left) % toFloat(right);

/** Exact, also between a large integer and a float. NaN if either is NaN. */
export function compareNumbers(left: Numeric, right: Numeric): number {
  if (left instanceof Decimal || right instanceof Decimal) {
    if (typeof left === 'number' || typeof right === 'number') return compareNumbers(toFloat(left), toFloat(right));
    const [first, second] = align(left, right);
    return compareNumbers(first, second);
  }
  if (left < right) return -1;
  if (left > right) return 1;
  return left <= right ? 0 : NaN;
}

/** Towards zero; undefined for NaN and the infinities. */
export function truncate(value: Numeric): bigint | undefined {
  if (value instanceof Decimal) return value.unscaled / 10n ** BigInt(value.scale);
  if (typeof value === 'bigint') return value;
  return Number.isFinite(value) ? BigInt(Math.trunc(value)) : undefined;
}
