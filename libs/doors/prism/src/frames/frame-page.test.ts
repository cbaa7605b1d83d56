import { dialects, tags, ValueReader } from '@trivium/prism-wire';
import { Frame } from '@trivium/protocol/prism';
import { batchOf, DateValue, Decimal, floorDivide, Interval, TimestampValue, TimeValue, types } from '@trivium/values';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FramePage } from './frame-page';

const int64 = fc.bigInt({ min: -(2n ** 63n) + 2000n, max: 2n ** 63n - 2000n });
const nearPowers = fc.tuple(fc.bigInt(0n, 59n), fc.bigInt(-1n, 1n), fc.boolean()).map(([power, step, isNegative]) => {
  const value = 2n ** power + step;
  return isNegative ? -value : value;
});
const text = fc.string({ unit: 'grapheme', maxLength: 200, size: 'max' });
const decimals = (digits, scale) =>
  fc.oneof(nearPowers, fc.bigInt(1n - 10n ** digits, 10n ** digits - 1n)).map((value) => new Decimal(value, scale));
const documents = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, fc.integer(), text, fc.array(tie('value'), { maxLength: 3 }), tie('document')),
  document: fc
    .array(fc.tuple(fc.constantFrom('', 'a', '7', '__proto__', 'é'), tie('value')), { maxLength: 4 })
    .map((entries) => new Map(entries)),
})).document;

const columns = [
  [types.boolean, fc.boolean()],
  [types.integer, fc.integer()],
  [types.bigint, fc.oneof(int64, nearPowers)],
  [types.real, fc.float()],
  [types.double, fc.double()],
  [types.decimal(18, 2), decimals(18n, 2)],
  [types.decimal(38, 10), decimals(38n, 10)],
  [types.decimal(), decimals(60n, 3)],
  [types.text, text],
  [types.binary, fc.uint8Array({ maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes))],
  [types.date, fc.integer({ min: 1 - 2 ** 31 }).map((days) => new DateValue(days))],
  [types.time, fc.bigInt(0n, 86_399_999n).map((millis) => new TimeValue(millis * 1000n))],
  [types.timestamp, fc.oneof(int64, nearPowers).map((micros) => new TimestampValue(micros))],
  [
    types.interval,
    fc.oneof(
      fc.integer().map((months) => new Interval(months, 0n)),
      fc.constant(new Interval(0, -5000n)),
    ),
  ],
  [types.array(types.double), fc.array(fc.option(fc.double()), { maxLength: 4 })],
  [types.document, documents],
];
const shape = { model: 'relational', columns: columns.map(([type], index) => ({ name: `c${index}`, type })) };
const rows = fc.array(fc.tuple(...columns.map(([, values]) => fc.option(values))), { minLength: 1, maxLength: 12 });
const inMillis = (value) =>
  value instanceof TimestampValue ? TimestampValue.ofMillis(floorDivide(value.micros, 1000n)) : value;

function encode(dialect, values, bounds = { rows: Infinity, bytes: Infinity }) {
  const page = new FramePage(shape, dialect, bounds);
  const taken = page.add(
    batchOf(
      columns.map(([type]) => type),
      values,
    ),
    0,
  );
  return { taken, frame: page.finish(taken === values.length) };
}

function decode(dialect, frame) {
  const reader = new ValueReader(frame, { dialect, nestingDepth: 10, double: (value) => value });
  reader.seek(tags.frame.relational, frame.length);
  const end = reader.enter(frame.length);
  const decoded = [];
  while (reader.seek(tags.relationalFrame.row, end)) decoded.push(reader.values(tags.row.value, reader.enter(end)));
  return decoded;
}

/** A value as the generated code, which shares nothing with ours, reads it. */
function fromGenerated({ value: { $case, value } }) {
  const integerOf = (bytes) => BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  if ($case === 'null') return null;
  if ($case === 'bigDecimal') return new Decimal(integerOf(value.unscaledValue), value.scale);
  if ($case === 'date') return new DateValue(Number(value.date));
  if ($case === 'time') return new TimeValue(BigInt(value.time) * 1000n);
  if ($case === 'timestamp') return TimestampValue.ofMillis(value.timestamp);
  if ($case === 'interval') return new Interval(Number(value.months), value.milliseconds * 1000n);
  if ($case === 'list') return value.values.map(fromGenerated);
  if ($case === 'document') return new Map([...value.entries].map(([key, field]) => [key, fromGenerated(field)]));
  return value[$case];
}

const check = (property) => fc.assert(fc.property(rows, property), { seed: 20590, numRuns: 60 });

describe('frames', () => {
  it('mean to the generated decoder what the columns hold', () => {
    check((values) => {
      const { result, isLast } = Frame.decode(encode(dialects.v2, values).frame);
      expect(isLast).toBe(true);
      expect(result.value.rows.map((row) => row.values.map(fromGenerated))).toEqual(
        values.map((row) => row.map(inMillis)),
      );
    });
  });

  it.each(Object.values(dialects))('come back whole through the reader of $name', (dialect) => {
    check((values) => {
      expect(decode(dialect, encode(dialect, values).frame)).toEqual(values.map((row) => row.map(inMillis)));
    });
  });

  it('stop at the last whole row within the bytes, and never before the first', () => {
    check((values) => {
      const { taken, frame } = encode(dialects.v1, values, { rows: Infinity, bytes: 2000 });
      expect(decode(dialects.v1, frame)).toHaveLength(taken);
      expect(taken).toBeGreaterThan(0);
      if (taken > 1) expect(frame.length).toBeLessThan(2010);
    });
  });
});
