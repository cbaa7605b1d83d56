import { required, TriviumError } from '@trivium/errors';
import {
  convert,
  type DataType,
  Decimal,
  formatType,
  Interval,
  isFloat,
  isInt32,
  isInteger,
  isNumber,
  typeOfValue,
  types,
  untyped,
  untypedDouble,
  type Value,
} from '@trivium/values';
import { decimalQuotient } from '../type-rules';
import { castValue, fitDecimal, toDecimal } from './cast';
import { compareSql } from './compare';
import { divisionByZero, invalidArgument, overflow } from './errors';
import type { Implementations, Operands } from './operands';
import { roundHalfEven } from './postgres-cast';
import { addIntervals, scaleInterval } from './temporal';

/** One operation, on exact numbers and on floats. An integer is a decimal of scale 0. */
interface Arithmetic {
  readonly exact: (a: Decimal, b: Decimal, type: DataType) => Decimal;
  readonly float: (a: number, b: number) => number;
}

const power = (exponent: number): bigint => 10n ** BigInt(exponent);

const aligned =
  (combine: (a: bigint, b: bigint) => bigint) =>
  (a: Decimal, b: Decimal): Decimal => {
    const scale = Math.max(a.scale, b.scale);
    return new Decimal(combine(a.withScale(scale).unscaled, b.withScale(scale).unscaled), scale);
  };

function nonZero<T extends number | bigint>(divisor: T): T {
  if (Number(divisor) === 0) throw divisionByZero();
  return divisor;
}

const add: Arithmetic = { exact: aligned((a, b) => a + b), float: (a, b) => a + b };
const subtract: Arithmetic = { exact: aligned((a, b) => a - b), float: (a, b) => a - b };
const remainder: Arithmetic = { exact: aligned((a, b) => a % nonZero(b)), float: (a, b) => a % nonZero(b) };
const multiply: Arithmetic = {
  exact: (a, b) => new Decimal(a.unscaled * b.unscaled, a.scale + b.scale),
  float: (a, b) => a * b,
};
const divide: Arithmetic = {
  // One digit more than is kept decides the rounding.
  exact(a, b, type) {
    const quotient = type.kind === 'decimal' && type.precision === undefined ? decimalQuotient(type, type) : type;
    const scale = quotient.kind === 'decimal' ? (quotient.scale ?? 0) + 1 : 0;
    const digits = (a.unscaled * power(b.scale + scale)) / (nonZero(b.unscaled) * power(a.scale));
    return new Decimal(digits, scale).withScale(Math.max(0, scale - 1));
  },
  float: (a, b) => a / nonZero(b),
};

const MAX_PLACES = 1000;

/** `away` says whether what is cut off, of a whole `step`, moves the result away from zero. */
function toPlaces(away: (rest: bigint, step: bigint) => boolean): (a: Decimal, places: number) => Decimal {
  return (a, places) => {
    if (places >= a.scale) return a;
    const step = power(a.scale - Math.max(places, -MAX_PLACES));
    const rest = a.unscaled % step;
    const carry = rest !== 0n && away(rest, step) ? (rest < 0n ? -step : step) : 0n;
    return new Decimal(a.unscaled - rest + carry, a.scale).withScale(Math.max(0, places));
  };
}

/** A float is rounded as the decimal that it prints as, so that ROUND(2.675, 2) is 2.68. */
function rounding(away: (rest: bigint, step: bigint) => boolean): Arithmetic {
  const round = toPlaces(away);
  return {
    exact: (a, places) => round(a, Number(places.unscaled)),
    float: (a, places) => (Number.isFinite(a) ? Number(round(Decimal.parse(String(a)), places).toString()) : a),
  };
}

function ownType(value: Value): DataType {
  const type = typeOfValue(value);
  if (isNumber(value)) return type;
  throw new TriviumError('TYPE_MISMATCH', `Expected a number, but found a value of type ${formatType(type)}.`);
}

/** In an ANY column each value has its own type, and an integer grows to BIGINT when it must. */
function computeUntyped(operation: Arithmetic, left: Value, right: Value): Value {
  if (typeof left === 'number' && typeof right === 'number') {
    const result = operation.float(left, right);
    if (!isInt32(left) || !isInt32(right)) return untypedDouble(finite(result, [left, right]));
    if (isInt32(result)) return result;
  }
  const own = [ownType(left), ownType(right)];
  const type = own.some(isFloat) ? types.double : own.every(isInteger) ? types.bigint : types.decimal();
  const result = compute(operation, castValue(left, types.any, type), castValue(right, types.any, type), type);
  const small = own.every(({ kind }) => kind === 'integer') ? convert(result, types.integer) : undefined;
  return small ?? untyped(result, type);
}

function compute(operation: Arithmetic, left: Value, right: Value, type: DataType): Value {
  if (type.kind === 'any') return computeUntyped(operation, left, right);
  if (isFloat(type) && typeof left === 'number' && typeof right === 'number') {
    const result = operation.float(left, right);
    return castValue(finite(result, [left, right]), types.double, type);
  }
  const [a, b] = [required(toDecimal(left, type)), required(toDecimal(right, type))];
  const isSpecial = a.nonFinite ?? b.nonFinite;
  const result = isSpecial
    ? Decimal.parse(String(operation.float(Number(a.toString()), Number(b.toString()))))
    : operation.exact(a, b, type);
  return type.kind === 'decimal' ? fitDecimal(result, type) : castValue(result, types.decimal(), type);
}

function finite(result: number, operands: readonly number[]): number {
  if (Math.abs(result) === Infinity && operands.every(Number.isFinite)) throw overflow(types.double);
  return result;
}

const binary = (operation: Arithmetic) => (a: Operands) => compute(operation, a.value(0), a.values[1] ?? 0, a.result);

const scaled = (a: Operands, factor: number): Value => compute(multiply, a.value(0), factor, a.result);

const negated = ({ months, days, timeMicros }: Interval): Interval => Interval.of(-months, -days, -timeMicros);

const signOf = (value: Value): number => (ownType(value), Math.sign(compareSql(value, 0) ?? 0));

/** NaN from anything but NaN means that the argument was outside the function's domain. */
const ofDoubles =
  (apply: (x: number, y: number) => number, isDefined: (x: number, y: number) => boolean = () => true) =>
  (a: Operands): Value => {
    const [x, y] = [a.number(0), a.number(1, 0)];
    const result = apply(x, y);
    if (isDefined(x, y) && (!Number.isNaN(result) || Number.isNaN(x) || Number.isNaN(y))) return finite(result, [x, y]);
    throw invalidArgument(
      `${a.signature.operator.toUpperCase()} is not defined for ${a.values.map(Number).join(' and ')}.`,
    );
  };

/** As in PostgreSQL, an argument outside the domain is out of range. */
const trigonometric =
  (apply: (x: number) => number) =>
  (a: Operands): Value => {
    if (Number.isNaN(apply(a.number(0))) && !Number.isNaN(a.number(0))) throw overflow(a.result);
    return apply(a.number(0));
  };

export const sumOf = (left: Value, right: Value): Value => computeUntyped(add, left, right);

const present = (a: Operands): Value[] => a.list(0).filter((value) => value !== null);

const total = (values: readonly Value[]): Value => {
  if (values.every((value) => value instanceof Interval)) return values.reduce(addIntervals);
  const sum = values.reduce<Value>((soFar, value) => computeUntyped(add, soFar, value), 0);
  return computeUntyped(add, sum, 0n);
};

export const numericImplementations: Implementations = {
  '+': binary(add),
  '-': binary(subtract),
  '*': binary(multiply),
  '/': binary(divide),
  '%': binary(remainder),
  negate: (a) => (a.result.kind === 'interval' ? negated(a.interval(0)) : scaled(a, -1)),
  positive: (a) => (ownType(a.value(0)), a.value(0)),
  abs: (a) => (signOf(a.value(0)) < 0 ? scaled(a, -1) : a.value(0)),
  sign: (a) => signOf(a.value(0)) + 0,
  ceil: binary(rounding((rest) => rest > 0n)),
  floor: binary(rounding((rest) => rest < 0n)),
  round: binary(rounding((rest, step) => 2n * (rest < 0n ? -rest : rest) >= step)),
  round_even: (a) => roundHalfEven(a.number(0)),
  truncate: binary(rounding(() => false)),
  power: ofDoubles(Math.pow, (x, y) => x !== 0 || !(y < 0)),
  sqrt: ofDoubles(Math.sqrt),
  cbrt: ofDoubles(Math.cbrt),
  exp: ofDoubles(Math.exp),
  ln: ofDoubles(Math.log, (x) => x !== 0),
  log10: ofDoubles(Math.log10, (x) => x !== 0),
  sin: trigonometric(Math.sin),
  cos: trigonometric(Math.cos),
  tan: trigonometric(Math.tan),
  cot: (a) => 1 / Math.tan(a.number(0)),
  asin: trigonometric(Math.asin),
  acos: trigonometric(Math.acos),
  atan: ofDoubles(Math.atan),
  atan2: ofDoubles(Math.atan2),
  degrees: ofDoubles((x) => x / (Math.PI / 180)),
  radians: ofDoubles((x) => x * (Math.PI / 180)),
  sum: (a) => (present(a).length === 0 ? null : total(present(a))),
  interval_percentile(a) {
    const values = a.list(0).filter((value) => value instanceof Interval);
    const [fraction] = a.list(1);
    if (typeof fraction !== 'number') return null;
    if (!(fraction >= 0 && fraction <= 1)) throw invalidArgument('A percentile must be a constant from 0 to 1.');
    const position = fraction * (values.length - 1);
    const low = values[Math.floor(position)];
    const high = values[Math.ceil(position)];
    if (!low || !high) return null;
    return addIntervals(
      low,
      scaleInterval(addIntervals(high, negated(low)), (amount) => amount * (position % 1)),
    );
  },
  avg(a) {
    const values = present(a);
    if (values.length === 0) return null;
    const sum = total(values);
    if (sum instanceof Interval) return scaleInterval(sum, (amount) => amount / values.length);
    return computeUntyped(divide, sum, sum instanceof Decimal ? values.length : untyped(values.length, types.double));
  },
};
