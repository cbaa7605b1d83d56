import { ObjectId } from 'mongodb';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startMongo } from '../support/mongodb';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium } from '../support/trivium';

const ROWS = 90_000;
const TOTAL = (ROWS * (ROWS + 1)) / 2;
let trivium, mongo, url, client, db;

beforeAll(async () => {
  [trivium, mongo] = await Promise.all([startTrivium(), startMongo()]);
  url = await trivium.databaseUrl('large');
  await queryPostgres(
    url,
    `CREATE TABLE plain AS SELECT n, now() AS at FROM generate_series(1, ${ROWS}) n;
     CREATE TABLE halves (n int) PARTITION BY RANGE (n);
     CREATE TABLE low PARTITION OF halves FOR VALUES FROM (0) TO (20000); CREATE TABLE high PARTITION OF halves DEFAULT;
     INSERT INTO halves SELECT n FROM plain; CREATE VIEW seen AS SELECT * FROM plain; ANALYZE`,
  );
  db = mongo.client.db(`parts_${process.pid}`);
  const odd = [null, NaN, 'text', { a: 1 }, 7, new Date(0)];
  const documents = Array.from({ length: ROWS }, (_, n) => ({
    _id: n < odd.length ? odd[n] : new ObjectId(),
    n: n + 1,
  }));
  await db.collection('mixed').insertMany(documents, { forceServerObjectId: true });
  client = await trivium.connect();
  await client.sql(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}')`);
  await client.sql(`CREATE SOURCE narrow TYPE 'postgres' OPTIONS (url '${url}', pool_size '2')`);
  await client.sql(`CREATE SOURCE m TYPE 'mongodb' OPTIONS (url '${mongo.url(db.databaseName)}')`);
  await client.sql('SET scan_parts = 4');
  await client.sql("SET pushdown = 'off'");
});
afterAll(async () => {
  await db?.dropDatabase();
  await Promise.all([trivium?.stop(), mongo?.stop()]);
});

const totals = (table) => `SELECT count(*), count(DISTINCT n), sum(n) FROM ${table}`;
const rowsOf = async (statement) => plain(await client.sql(statement));

async function requestsOf(statement) {
  const [[json]] = await rowsOf(`EXPLAIN ANALYZE AS JSON FOR ${statement}`);
  const count = (node) => (node.source ? node.actual.roundTrips : node.inputs.map(count).find(Boolean));
  return count(JSON.parse(json));
}

const expectNoSnapshotHeld = () =>
  vi.waitFor(async () => {
    const held = "SELECT pid FROM pg_stat_activity WHERE datname = 'large' AND state = 'idle in transaction'";
    expect(await queryPostgres(url, held)).toEqual([]);
  }, 20_000);

test.each([
  ['pg.plain', 4],
  ['pg.halves', 4],
  ['m.mixed', 4],
  ['pg.seen', 1],
  ['narrow.plain', 1],
])('%s gives each row once, in %i requests', async (table, requests) => {
  expect(await rowsOf(totals(table))).toEqual([[ROWS, ROWS, TOTAL]]);
  expect(await requestsOf(totals(table))).toBe(requests);
  await expectNoSnapshotHeld();
});

test('rows that move between pages meanwhile are neither lost nor seen twice', async () => {
  let isReading = true;
  const moving = (async () => {
    for (let turn = 0; isReading; turn++)
      await queryPostgres(url, `UPDATE plain SET at = now() WHERE n % 50 = ${turn % 50}`);
  })();
  try {
    for (let run = 0; run < 10; run++) expect(await rowsOf(totals('pg.plain'))).toEqual([[ROWS, ROWS, TOTAL]]);
  } finally {
    isReading = false;
    await moving;
  }
});

test('a transaction reads its own writes, whole', async () => {
  await client.sql('BEGIN');
  await client.sql('DELETE FROM pg.plain WHERE n = 1');
  expect(await rowsOf(totals('pg.plain'))).toEqual([[ROWS - 1, ROWS - 1, TOTAL - 1]]);
  await client.sql('ROLLBACK');
});

test('a statement that fails lets go of the snapshot', async () => {
  await expect(rowsOf('SELECT 1 / (n - 70000) FROM pg.plain')).rejects.toMatchObject({ code: 'DIVISION_BY_ZERO' });
  await expectNoSnapshotHeld();
});

test('a part that meets a type that the sample missed starts the statement again', async () => {
  await db.collection('mixed').updateOne({ n: 50_000 }, { $set: { n: 50_000.5 } });
  expect(await rowsOf(totals('m.mixed'))).toEqual([[ROWS, ROWS, TOTAL + 0.5]]);
});
