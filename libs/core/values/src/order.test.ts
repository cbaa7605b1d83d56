import { Double, MaxKey, MinKey, ObjectId } from 'bson';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decimal } from './decimal';
import { compareText, compareValues, orderKey } from './order';
import { DateValue, TimestampValue } from './temporal';
import { documentOf, type Value } from './value';

// prettier-ignore
const ascending: Value[][] = [
  [new MinKey()], [null], [NaN, Decimal.parse('NaN')], [-Infinity], [-100, -100n], [-1.25], [-1.2], [0, -0, Decimal.parse('0.00')],
  [1e-7], [0.1, Decimal.parse('0.10')], [1, 1n, new Double(1)], [2 ** 53, 2n ** 53n], [2n ** 53n + 1n], [Infinity],
  [''], ['a'], ['a\0'], ['\uFFFD'], ['🚀'], [documentOf({})], [documentOf({ b: 1 })], [documentOf({ a: 'x' })],
  [[]], [[1], [1n]], [[1, 0]], [[2]], [Buffer.from('b')], [Buffer.from('aa')], [new ObjectId('0'.repeat(24))], [false], [true],
  [new TimestampValue(-1n)], [new DateValue(0), new TimestampValue(0n)], [new MaxKey()],
];

test('values compare in the order of BSON, and their keys sort alike', () => {
  const ranked = ascending.flatMap((equals, rank) => equals.map((value) => ({ value, rank, key: orderKey(value) })));
  for (const a of ranked) {
    for (const b of ranked) {
      expect(compareValues(a.value, b.value), `${a.rank} with ${b.rank}`).toBe(Math.sign(a.rank - b.rank));
      expect(a.key < b.key, `keys of ${a.rank} and ${b.rank}`).toBe(a.rank < b.rank);
    }
  }
});

test('the keys of numbers sort as the numbers do', () => {
  const number = fc.oneof(fc.double({ noNaN: true }), fc.integer(), fc.bigInt());
  fc.assert(
    fc.property(number, number, (a, b) => orderKey(a) < orderKey(b) === a < b),
    { seed: 1, numRuns: 2000 },
  );
});

test('text compares as its UTF-8 does', () => {
  const text = fc.string({ unit: 'binary', maxLength: 3 });
  fc.assert(
    fc.property(text, text, (a, b) => compareText(a, b) === Buffer.compare(Buffer.from(a), Buffer.from(b))),
    { seed: 1 },
  );
});
