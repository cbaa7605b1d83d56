import { Decimal, isNumber, untypedDouble, type Value } from '@trivium/values';
import type { Collation } from '../values/collation';
import { compare } from '../values/compare';
import { asDocument } from '../values/expect';
import { valueKey } from '../values/key';
import { divide, type Numeric, Sum, toDouble } from '../values/numbers';
import { isNullish, type Maybe } from '../values/types';

export interface Accumulation {
  /** Gives true if the value is now held in addition to those before it, and so counts against the memory limit. */
  add(value: Maybe): boolean | void;
  /** May be asked between additions. */
  result(): Value;
}

export type Accumulator = (collation: Collation) => Accumulation;

export function accumulate(accumulation: Accumulation, values: readonly Maybe[]): Value {
  for (const value of values) accumulation.add(value);
  return accumulation.result();
}

const summing =
  (finish: (total: Numeric, count: number) => Value): Accumulator =>
  () => {
    const sum = new Sum();
    let numbers = 0;
    return {
      add(value) {
        if (!isNumber(value)) return;
        sum.add(value);
        numbers++;
      },
      result: () => finish(sum.total, numbers),
    };
  };

/** @param tie which of equal values, such as 1 and 1.0, it keeps */
export const extreme =
  (direction: number, tie: 'first' | 'last' = 'last'): Accumulator =>
  (collation) => {
    let best: Value = null;
    return {
      add(value) {
        if (isNullish(value)) return;
        const lead = best === null ? 1 : direction * compare(value, best, collation);
        if (lead > 0 || (lead === 0 && tie === 'last')) best = value;
      },
      result: () => best,
    };
  };

/** Welford's method. @param lost the degrees of freedom that a sample loses */
const deviation =
  (lost: number): Accumulator =>
  () => {
    let [count, mean, squares] = [0, 0, 0];
    return {
      add(value) {
        if (!isNumber(value)) return;
        const delta = toDouble(value) - mean;
        mean += delta / ++count;
        squares += delta * (toDouble(value) - mean);
      },
      result: () => (count > lost ? untypedDouble(Math.sqrt(squares / (count - lost))) : null),
    };
  };

/** Keeps the first value, or each in turn. */
const keeping =
  (isFirstOnly: boolean): Accumulator =>
  () => {
    let kept: Maybe;
    return {
      add: (value) => void (kept = isFirstOnly && kept !== undefined ? kept : (value ?? null)),
      result: () => kept ?? null,
    };
  };

export const plainAccumulators = {
  $sum: summing((total) => total),
  $avg: summing((total, count) =>
    count === 0 ? null : total instanceof Decimal ? divide(total, count) : untypedDouble(toDouble(total) / count),
  ),
  $min: extreme(-1),
  $max: extreme(1),
  $first: keeping(true),
  $last: keeping(false),
  $stdDevPop: deviation(0),
  $stdDevSamp: deviation(1),
  $push: () => {
    const values: Value[] = [];
    return { add: (value) => value !== undefined && values.push(value) > 0, result: () => [...values] };
  },
  $addToSet: (collation) => {
    const values = new Map<string, Value>();
    return {
      add(value) {
        const key = valueKey(value, collation);
        return value !== undefined && !values.has(key) && values.set(key, value).size > 0;
      },
      result: () => [...values.values()],
    };
  },
  $mergeObjects: () => {
    const merged = new Map<string, Value>();
    return {
      add(value) {
        const before = merged.size;
        if (!isNullish(value)) for (const [name, field] of asDocument(value)) merged.set(name, field);
        return merged.size > before;
      },
      result: () => new Map(merged),
    };
  },
} satisfies Record<string, Accumulator>;

/** Holds at most twice the values that `select` will keep. */
export function bounded<T>(count: number, select: (values: T[]) => T[]): { add(value: T): boolean; result(): T[] } {
  let [values, added] = [new Array<T>(), 0];
  return {
    add(value) {
      if (values.push(value) >= 2 * count) values = select(values);
      return ++added <= 2 * count;
    },
    result: () => select([...values]),
  };
}

const inOrder =
  (select: (values: Value[], count: number) => Value[]) =>
  (count: number): Accumulator =>
  () => {
    const kept = bounded<Value>(count, (values) => select(values, count));
    return { add: (value) => kept.add(value ?? null), result: () => kept.result() };
  };

const extremes =
  (direction: number) =>
  (count: number): Accumulator =>
  (collation) => {
    const order = (left: Value, right: Value): number => direction * compare(right, left, collation);
    const kept = bounded<Value>(count, (values) => values.sort(order).slice(0, count));
    return { add: (value) => !isNullish(value) && kept.add(value), result: () => kept.result() };
  };

/** Those that take a count, `n`. */
export const listAccumulators = {
  $firstN: inOrder((values, count) => values.slice(0, count)),
  $lastN: inOrder((values, count) => values.slice(-count)),
  $minN: extremes(-1),
  $maxN: extremes(1),
};
