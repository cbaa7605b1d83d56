import { compareText, Decimal, Double, ObjectId, TimestampValue, type Value } from '@trivium/values';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BY_CODE_POINT } from './collation';
import { compare } from './compare';
import { orderText, valueKey } from './key';

const number = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.double(),
  fc.bigInt({ min: -3n, max: 3n }).map((offset) => 2n ** 53n * (offset < 0n ? -1n : 1n) + offset),
  fc
    .tuple(fc.bigInt({ min: -30n, max: 30n }), fc.integer({ min: -400, max: 400 }))
    .map(([digits, scale]) => new Decimal(digits, scale)),
  fc.constantFrom<Value>(
    0.1,
    Decimal.parse('0.1'),
    Decimal.parse('0.10'),
    new Double(1),
    Decimal.parse('1.0'),
    Decimal.parse('NaN'),
  ),
);

const scalar = fc.oneof(
  { weight: 4, arbitrary: number },
  fc.string({ unit: fc.constantFrom('\0', '\x01', '\x02', 'a', '\ufffd', '🚀'), maxLength: 3 }),
  fc.bigInt({ min: -(2n ** 62n), max: 2n ** 62n }).map((millis) => TimestampValue.ofMillis(millis)),
  fc.constantFrom(null, true, false),
);

test('keys sort as their values do', () => {
  fc.assert(
    fc.property(scalar, scalar, (left, right) => {
      expect(compareText(valueKey(left), valueKey(right)) + 0).toBe(Math.sign(compare(left, right, BY_CODE_POINT)) + 0);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

const { value: nested } = fc.letrec<{ value: Value }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(fc.constantFrom<Value>(null, 1, 2, '', 'a', 'a\0'), scalar),
    fc.array(tie('value'), { maxLength: 2 }),
    fc.array(fc.tuple(fc.constantFrom('', 'a', 'ab'), tie('value')), { maxLength: 2 }).map((fields) => new Map(fields)),
  ),
}));

test('order texts sort as their values do, also arrays and documents, whatever follows them', () => {
  fc.assert(
    fc.property(nested, nested, (left, right) => {
      const order = Math.sign(compare(left, right, BY_CODE_POINT)) + 0;
      expect(compareText(`${orderText(left)}\0z`, `${orderText(right)}\0a`)).toBe(order || 1);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

// Collections hold these, so a change here needs a new version of their format.
test.for<[Value, string]>([
  [null, 'C'],
  [5, 'Dc014'],
  [-0.5, 'D401fffffffffffff'],
  [9007199254740993n, 'Dc34000000000000050000169007199254740993'],
  [Decimal.parse('0.10'), 'Dbfb999999999999950000001'],
  ['a\0', 'Ea\x01\x01'],
  [new Map([['a', [true]]]), 'F1:a5:G2:J1'],
  [new ObjectId('65a000000000000000000001'), 'I65a000000000000000000001'],
  [new TimestampValue(1000n), 'K800000000000000003e8'],
])('the key of %s is fixed', ([value, key]) => expect(valueKey(value)).toBe(key));
