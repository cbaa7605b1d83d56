import { int32, decimal128, tableFromArrays, tableFromIPC, tableToIPC, utf8 } from '@uwdata/flechette';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { batchOf, DateValue, Decimal, rowsOf, TimestampValue, TimeValue, types } from '..';
import { decodeBatch, encodeBatch } from './codec';

const columns = [
  [types.boolean, fc.boolean()],
  [types.integer, fc.integer()],
  [types.bigint, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  [types.double, fc.double()],
  [types.text, fc.string({ unit: 'grapheme' })],
  [types.binary, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
  [types.date, fc.integer().map((days) => new DateValue(days))],
  [types.time, fc.bigInt(0n, 86_399_999_999n).map((micros) => new TimeValue(micros))],
  [types.timestamp, fc.bigInt(-(10n ** 16n), 10n ** 16n).map((micros) => new TimestampValue(micros))],
  [types.decimal(12, 2), fc.integer().map((n) => new Decimal(BigInt(n), 2))],
  [types.decimal(38, 4), fc.bigInt(-(10n ** 37n), 10n ** 37n).map((n) => new Decimal(n, 4))],
  [types.decimal(5, 1), fc.constantFrom(Decimal.parse('NaN'), Decimal.parse('1.5'))],
  [types.any, fc.oneof(fc.integer(), fc.string())],
  [types.document, fc.integer().map((n) => new Map([['n', n]]))],
];

const tables = fc.subarray(columns).chain((chosen) =>
  fc.record({
    columnTypes: fc.constant(chosen.map(([type]) => type)),
    rows: fc.array(fc.tuple(...chosen.map(([, values]) => fc.option(values))), { maxLength: 20 }),
  }),
);

test('every layout survives the round trip, aligned or not', () => {
  fc.assert(
    fc.property(tables, fc.nat(7), ({ columnTypes, rows }, shift) => {
      const bytes = Buffer.concat([Buffer.alloc(shift), encodeBatch(batchOf(columnTypes, rows))]).subarray(shift);
      expect(rowsOf(decodeBatch(bytes, columnTypes))).toEqual(rows);
    }),
    { seed: 1 },
  );
});

test('decoding copies nothing', () => {
  const bytes = encodeBatch(batchOf([types.integer], [[1], [2]]));
  expect(decodeBatch(bytes, [types.integer]).vectors[0].values.buffer).toBe(bytes.buffer);
});

test('a stock library reads what we write', () => {
  const rows = [
    [1, 'é', Decimal.parse('1.25'), new DateValue(1)],
    [null, null, null, null],
  ];
  const table = tableFromIPC(encodeBatch(batchOf([types.integer, types.text, types.decimal(9, 2), types.date], rows)));
  expect(table.toArray().map(Object.values)).toEqual([[1, 'é', 1.25, 86_400_000], rows[1]]);
});

const stock = tableToIPC(
  tableFromArrays(
    { a: [1, null], b: ['x', 'yz'], c: [1.5, 2] },
    { types: { a: int32(), b: utf8(), c: decimal128(9, 1) } },
  ),
);

test('we read what a stock library writes', () => {
  expect(rowsOf(decodeBatch(stock, [types.integer, types.text, types.decimal(9, 1)]))).toEqual([
    [1, 'x', Decimal.parse('1.5')],
    [null, 'yz', Decimal.parse('2.0')],
  ]);
});

test.each([
  ['another type', stock, [types.date, types.text, types.decimal(9, 1)]],
  ['another scale', stock, [types.integer, types.text, types.decimal(9, 2)]],
  ['fewer columns', stock, [types.integer]],
  ['cut bytes', stock.slice(0, -24), [types.integer, types.text, types.decimal(9, 1)]],
  ['noise', Buffer.from('not an Arrow stream'), [types.integer]],
])('%s is refused', (_, bytes, columnTypes) => {
  expect(() => decodeBatch(bytes, columnTypes)).toThrow(expect.objectContaining({ code: 'PROTOCOL_ERROR' }));
});
