import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Duration } from '../temporal/duration';
import { Instant, instantKinds } from '../temporal/instant';
import { parseDuration, parseInstant } from '../temporal/parse';
import { compare, equals, equivalenceKey, order } from './compare';
import { fromJson, isStorable, toJson } from './graph-json';
import type { CypherValue } from './value';

const settings = { seed: 6, numRuns: 500 };

const instants = fc
  .tuple(
    fc.constantFrom(...instantKinds),
    fc.bigInt(-(10n ** 25n), 10n ** 25n),
    fc.integer({ min: -64_800, max: 64_800 }),
  )
  .map(([kind, nanos, offset]) => Instant.at(kind, nanos, offset));
const durations = fc
  .tuple(fc.integer(), fc.integer(), fc.bigInt(-(10n ** 24n), 10n ** 24n))
  .map((parts) => new Duration(...parts));
const scalars = fc.oneof(
  fc.boolean(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.double(),
  fc.string({ unit: 'binary' }),
  instants,
  durations,
);

/** Few enough that equal ones turn up. */
const near = fc.constantFrom<CypherValue>(
  null,
  0n,
  0,
  -0,
  1n,
  1,
  2n ** 53n + 1n,
  2 ** 53,
  NaN,
  '',
  '\uffff',
  '🚀',
  true,
);
const values = fc.oneof(
  near,
  fc.array(near, { maxLength: 2 }),
  near.map((item) => new Map([['k', item]])),
  scalars,
);

test('a property comes back from its stored form as it was', () => {
  const storable = fc.oneof(scalars, fc.array(scalars)).filter(isStorable);
  fc.assert(
    fc.property(storable, (value) => void expect(fromJson(toJson(value))).toEqual(value)),
    settings,
  );
});

test('a temporal value comes back from its text', () => {
  fc.assert(
    fc.property(instants, (value) => void expect(parseInstant(value.kind, String(value), 0n)).toEqual(value)),
    settings,
  );
  fc.assert(
    fc.property(durations, (value) => void expect(parseDuration(String(value))).toEqual(value)),
    settings,
  );
});

test('ordering is total, and agrees with grouping, equality and comparison', () => {
  const holds = fc.property(values, values, values, (a, b, c) => {
    expect(Math.sign(order(a, b)) + Math.sign(order(b, a))).toBe(0);
    if (order(a, b) <= 0 && order(b, c) <= 0) expect(order(a, c)).toBeLessThanOrEqual(0);
    expect(equivalenceKey(a) === equivalenceKey(b)).toBe(order(a, b) === 0);
    if (equals(a, b)) expect(equivalenceKey(a)).toBe(equivalenceKey(b));
    if ((compare(a, b) ?? 0) < 0) expect(order(a, b)).toBeLessThan(0);
  });
  fc.assert(holds, { ...settings, numRuns: 3000 });
});
