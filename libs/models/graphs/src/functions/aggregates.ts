import { outOfRange, typeError } from '../errors';
import type { Reservation } from '../evaluate/memory';
import { ANY_TYPE, listOf, mustBe, type StaticType, typeOf } from '../query/static-type';
import { Duration } from '../temporal/duration';
import { order } from '../values/compare';
import { addNumbers, toFloat } from '../values/numbers';
import { type CypherValue, isNumeric, kindOf, type Numeric, type ValueKind } from '../values/value';

export interface Accumulator {
  /** Never called with a null value. */
  add(value: CypherValue, option: CypherValue): void;
  result(): CypherValue;
}

export interface Aggregate {
  /** The kinds that each argument may have. */
  readonly parameters: readonly (readonly ValueKind[])[];
  readonly returns: (argument: StaticType) => StaticType;
  start(held: Reservation): Accumulator;
}

const NUMBERS: readonly ValueKind[] = ['integer', 'float'];

function numeric(value: CypherValue, name: string): Numeric {
  if (isNumeric(value)) return value;
  throw typeError(`${name}() takes numbers, but got a ${kindOf(value)}.`);
}

function fold<State>(
  initial: State,
  step: (state: State, value: CypherValue) => State,
  finish: (state: State) => CypherValue,
): Accumulator {
  let state = initial;
  return { add: (value) => void (state = step(state, value)), result: () => finish(state) };
}

/** Integers that are only averaged may add up to more than 64 bits. */
function plus(total: Numeric | Duration | null, value: CypherValue, name: 'sum' | 'avg'): Numeric | Duration {
  if (value instanceof Duration && (total === null || total instanceof Duration)) return total?.plus(value) ?? value;
  if (name === 'avg' && typeof total === 'bigint' && typeof value === 'bigint') return total + value;
  return addNumbers(numeric(total ?? 0n, name), numeric(value, name));
}

const extreme = (sign: number): Aggregate => ({
  parameters: [ANY_TYPE.kinds],
  returns: (type) => type,
  start: () =>
    fold<CypherValue>(
      null,
      (best, value) => (best === null || sign * order(value, best) > 0 ? value : best),
      (best) => best,
    ),
});

/** Welford's method, which loses no precision to large means. */
const deviation = (lostDegrees: number): Aggregate => ({
  parameters: [NUMBERS],
  returns: () => typeOf('float'),
  start: () =>
    fold(
      { count: 0, mean: 0, squares: 0 },
      ({ count, mean, squares }, value) => {
        const float = toFloat(numeric(value, 'stDev'));
        const next = mean + (float - mean) / (count + 1);
        return { count: count + 1, mean: next, squares: squares + (float - mean) * (float - next) };
      },
      ({ count, squares }) => (count === 0 ? null : count === 1 ? 0 : Math.sqrt(squares / (count - lostDegrees))),
    ),
});

const percentile = (pick: (sorted: readonly Numeric[], share: number) => CypherValue): Aggregate => ({
  parameters: [NUMBERS, NUMBERS],
  returns: () => typeOf(...NUMBERS),
  start(held) {
    const values: Numeric[] = [];
    let share = 0;
    return {
      add(value, option) {
        share = toFloat(numeric(option, 'percentile'));
        if (!(share >= 0 && share <= 1)) throw outOfRange(`A percentile must be between 0 and 1, but is ${share}.`);
        held.hold(value);
        values.push(numeric(value, 'percentile'));
      },
      result: () => (values.length === 0 ? null : pick(values.sort(order), share)),
    };
  },
});

function interpolate(sorted: readonly Numeric[], share: number): Numeric {
  const position = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(position)] ?? 0, sorted[Math.ceil(position)] ?? 0];
  return toFloat(below) + (toFloat(above) - toFloat(below)) * (position % 1);
}

const aggregates = new Map<string, Aggregate>(
  Object.entries({
    count: {
      parameters: [ANY_TYPE.kinds],
      returns: () => typeOf('integer'),
      start: () =>
        fold(
          0,
          (count) => count + 1,
          (count) => BigInt(count),
        ),
    },
    collect: {
      parameters: [ANY_TYPE.kinds],
      returns: listOf,
      start(held) {
        const items: CypherValue[] = [];
        return {
          add(value) {
            held.hold(value);
            items.push(value);
          },
          result: () => items,
        };
      },
    },
    sum: {
      parameters: [[...NUMBERS, 'duration']],
      returns: (type) => (mustBe(type, ['integer']) ? type : typeOf(...NUMBERS, 'duration')),
      start: () =>
        fold<Numeric | Duration | null>(
          null,
          (total, value) => plus(total, value, 'sum'),
          (total) => total ?? 0n,
        ),
    },
    avg: {
      parameters: [[...NUMBERS, 'duration']],
      returns: (type) => (mustBe(type, NUMBERS) ? typeOf('float') : typeOf('float', 'duration')),
      start: () =>
        fold<{ total: Numeric | Duration | null; count: number }>(
          { total: null, count: 0 },
          ({ total, count }, value) => ({ total: plus(total, value, 'avg'), count: count + 1 }),
          ({ total, count }) =>
            total instanceof Duration ? total.scaled(1n, count) : total === null ? null : toFloat(total) / count,
        ),
    },
    min: extreme(-1),
    max: extreme(1),
    stdev: deviation(1),
    stdevp: deviation(0),
    percentilecont: percentile(interpolate),
    percentiledisc: percentile((sorted, share) => sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)] ?? null),
  } satisfies Record<string, Aggregate>),
);

export const findAggregate = (name: string): Aggregate | undefined => aggregates.get(name);
