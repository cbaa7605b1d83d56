import {
  batchOf,
  collectRows,
  DateValue,
  Decimal,
  formatType,
  INFINITE_DAYS,
  Interval,
  rowsOf,
  TimestampValue,
  TimeValue,
  types,
} from '@trivium/values';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../../../../test/support/postgres';
import { parseUrl } from '../driver/connection-url';
import { Pool } from '../driver/pool';
import { storageType } from '../tables/declared-types';
import { copyTextOfBatches } from './copy-text';

let postgres, pool, db;
beforeAll(async () => {
  postgres = await startPostgres();
  pool = new Pool({
    url: parseUrl(await postgres.createDatabase()),
    size: 1,
    waitMillis: 1,
    connectMillis: 60_000,
    lockMillis: 1000,
  });
  db = await pool.acquire();
});
afterAll(() => (pool?.close(), postgres?.stop()));

const text = fc
  .oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'\\\t\n\r."{},N ') }))
  .filter((each) => !each.includes('\0'));
const decimals = (digits, scale) =>
  fc.bigInt(1n - 10n ** BigInt(digits), 10n ** BigInt(digits) - 1n).map((each) => new Decimal(each, scale));
const days = fc.oneof(
  fc.integer({ min: -2_000_000, max: 4_000_000 }),
  fc.constantFrom(INFINITE_DAYS, -INFINITE_DAYS, -719_528),
);

test.each(
  [
    [types.boolean, fc.boolean()],
    [types.smallint, fc.integer({ min: -32_768, max: 32_767 })],
    [types.integer, fc.integer()],
    [types.bigint, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    [types.real, fc.float()],
    [types.double, fc.double()],
    [types.decimal(12, 3), decimals(12, 3)],
    [types.decimal(18, 5), decimals(18, 5)],
    [types.decimal(30, 7), decimals(10, 7)],
    [types.decimal(38, 0), decimals(38, 0)],
    [types.decimal(), fc.nat(50).chain((scale) => decimals(45, scale))],
    [types.text, text],
    [types.binary, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
    [types.date, days.map((each) => new DateValue(each))],
    [types.time, fc.bigInt(0n, 86_399_999_999n).map((micros) => new TimeValue(micros))],
    [types.timestamp, fc.bigInt(-(10n ** 17n), 10n ** 18n).map((micros) => new TimestampValue(micros))],
    [
      types.interval,
      fc.tuple(fc.integer(), fc.bigInt(-(10n ** 17n), 10n ** 17n)).map((parts) => new Interval(...parts)),
    ],
    [types.array(types.text), fc.array(fc.option(text))],
    [types.array(types.double), fc.array(fc.option(fc.double()))],
    [types.document, text.map((each) => new Map([['a', each]]))],
  ].map(([type, values]) => [formatType(type), type, values]),
)('%s survives COPY and parameters', async (_, type, arbitrary) => {
  const values = fc.sample(fc.option(arbitrary), { numRuns: 300, seed: 7 });
  const batch = batchOf(
    [types.integer, type],
    values.map((value, index) => [index, value]),
  );
  await db.script(`DROP TABLE IF EXISTS t; CREATE TABLE t (n int, v ${storageType(type)})`);
  db.statements.clear();
  await db.copyText('t', copyTextOfBatches([batch]));
  await db.copy('t', rowsOf(batch));
  for (const row of rowsOf(batch).slice(0, 10)) await db.run('INSERT INTO t VALUES ($1, $2)', row);
  const read = await collectRows(db.stream('SELECT n, v FROM t', [], [types.integer, type]));
  expect(read).toHaveLength(610);
  expect(read.map(([, value]) => value)).toEqual(read.map(([index]) => values[index]));
});
