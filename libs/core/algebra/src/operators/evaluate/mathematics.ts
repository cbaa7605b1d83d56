import { convert, Decimal, types, type Value } from '@trivium/values';
import { compareSql } from './compare';
import { invalidArgument, overflow } from './errors';
import type { Implementations, Operands } from './operands';

const widthOf = (a: Operands): number => (a.result.kind === 'bigint' ? 64 : 32);

function fitted(a: Operands, value: bigint): Value {
  const result = convert(value, a.result);
  if (result === undefined) throw overflow(a.result);
  return result;
}

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

const gcd = (a: bigint, b: bigint): bigint => (b === 0n ? magnitude(a) : gcd(b, a % b));

const shiftCount = (a: Operands): bigint => BigInt(a.number(1) & (widthOf(a) - 1));

/** How many of `count` equal parts of the range lie wholly before the value. */
function partsBefore(values: readonly Value[], count: number): number {
  const decimals = values.filter((each) => each instanceof Decimal);
  if (decimals.length < values.length || decimals.some(({ nonFinite }) => nonFinite)) {
    const [value = NaN, low = NaN, high = NaN] = values.map(Number);
    if (Number.isNaN(value) || !Number.isFinite(low) || !Number.isFinite(high))
      throw invalidArgument('WIDTH_BUCKET needs a number and finite bounds.');
    return Math.floor(count * ((value - low) / (high - low)));
  }
  const scale = Math.max(...decimals.map((each) => each.scale));
  const [value = 0n, low = 0n, high = 0n] = decimals.map((each) => each.withScale(scale).unscaled);
  return (value - low) * (high - low) < 0n ? -1 : Number((BigInt(count) * (value - low)) / (high - low));
}

const hyperbolic =
  (apply: (x: number) => number) =>
  (a: Operands): Value => {
    const result = apply(a.number(0));
    if (Number.isNaN(result) && !Number.isNaN(a.number(0))) throw overflow(types.double);
    return result;
  };

const LARGEST_FACTORIAL = 33n;
const SIZE_UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'];

export const mathematicalImplementations: Implementations = {
  gcd: (a) => fitted(a, gcd(a.bigint(0), a.bigint(1))),
  lcm(a) {
    const product = magnitude(a.bigint(0) * a.bigint(1));
    return fitted(a, product === 0n ? 0n : product / gcd(a.bigint(0), a.bigint(1)));
  },
  factorial(a) {
    if (a.bigint(0) < 0n || a.bigint(0) > LARGEST_FACTORIAL) throw overflow(a.result);
    let product = 1n;
    for (let factor = 2n; factor <= a.bigint(0); factor++) product *= factor;
    return new Decimal(product, 0);
  },
  width_bucket(a) {
    const count = a.number(3);
    if (count < 1) throw invalidArgument('WIDTH_BUCKET needs at least one bucket.');
    if (compareSql(a.value(1), a.value(2)) === 0) throw invalidArgument('The bounds of WIDTH_BUCKET must differ.');
    return fitted(a, BigInt(Math.max(-1, Math.min(count, partsBefore(a.values.slice(0, 3), count))) + 1));
  },
  bounds_reached(a) {
    const orders = a.list(1).map((bound) => compareSql(bound, a.value(0)));
    if (orders.includes(undefined)) throw invalidArgument('The bounds of WIDTH_BUCKET must be values of its type.');
    return orders.filter((order = 0) => order <= 0).length;
  },
  pg_size_pretty(a) {
    const size = magnitude(a.bigint(0));
    const inUnit = (power: number): bigint => (((size * 2n) >> BigInt(10 * power)) + 1n) / 2n;
    const fitting = SIZE_UNITS.findIndex((_, power) => inUnit(power) < 10240n);
    const power = fitting < 0 ? SIZE_UNITS.length - 1 : fitting;
    return `${a.bigint(0) < 0n ? '-' : ''}${inUnit(power)} ${SIZE_UNITS[power]}`;
  },
  sinh: hyperbolic(Math.sinh),
  cosh: hyperbolic(Math.cosh),
  tanh: hyperbolic(Math.tanh),
  asinh: hyperbolic(Math.asinh),
  acosh: hyperbolic(Math.acosh),
  atanh: hyperbolic(Math.atanh),
  '&': (a) => fitted(a, a.bigint(0) & a.bigint(1)),
  '|': (a) => fitted(a, a.bigint(0) | a.bigint(1)),
  '#': (a) => fitted(a, a.bigint(0) ^ a.bigint(1)),
  bit_not: (a) => fitted(a, ~a.bigint(0)),
  '<<': (a) => fitted(a, BigInt.asIntN(widthOf(a), a.bigint(0) << shiftCount(a))),
  '>>': (a) => fitted(a, a.bigint(0) >> shiftCount(a)),
};
