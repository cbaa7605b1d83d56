import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPgBouncer } from '../support/pgbouncer';
import { queryPostgres, startPostgres } from '../support/postgres';
import { plain, startTrivium } from '../support/trivium';

let postgres, direct, pooler, trivium;
const SETTINGS = `SELECT current_setting('lock_timeout'), current_setting('statement_timeout'), current_setting('TimeZone'),
  current_setting('DateStyle'), (SELECT count(*)::int FROM pg_prepared_statements)`;

beforeAll(async () => {
  [postgres, trivium] = await Promise.all([startPostgres(), startTrivium()]);
  direct = await postgres.createDatabase();
  await queryPostgres(
    direct,
    `ALTER DATABASE ${new URL(direct).pathname.slice(1)} SET TimeZone = 'Asia/Tokyo';
     CREATE TABLE t (id int PRIMARY KEY, z timestamptz DEFAULT '2024-06-01 23:00+00');
     INSERT INTO t SELECT generate_series(1, 100);
     CREATE VIEW slow AS SELECT pg_sleep(60)::text AS s`,
  );
  pooler = await startPgBouncer(direct, 2);
  await trivium.client.sql(`CREATE SOURCE p TYPE 'postgres' OPTIONS (url '${pooler.url}', lock_timeout '1')`);
});

afterAll(async () => {
  await trivium?.stop();
  await pooler?.stop();
  await postgres?.stop();
});

test('clients share a transaction-mode pooler, and leave nothing on its connections', async () => {
  const ask = async () => {
    const statement = await (await trivium.connect()).prepare('SELECT id, EXTRACT(HOUR FROM z) FROM p.t WHERE id = ?');
    for (let id = 1; id <= 100; id++) expect(plain(await statement.execute([id]))).toEqual([[id, 23]]);
  };
  await Promise.all([ask(), ask(), ask()]);
  const untouched = await queryPostgres(direct, SETTINGS);
  const others = [1, 2, 3].map(() => queryPostgres(pooler.url, `SELECT pg_sleep(0.1); ${SETTINGS}`));
  expect(await Promise.all(others)).toEqual([untouched, untouched, untouched]);
});

test('transactions, bulk inserts and lock timeouts work through it', async () => {
  const [first, second] = [await trivium.connect({ autoCommit: false }), await trivium.connect({ autoCommit: false })];
  const insert = await first.prepare('INSERT INTO p.t (id) VALUES (?)');
  await insert.batch(Array.from({ length: 2000 }, (_, index) => [1000 + index]));
  await expect(second.sql('INSERT INTO p.t (id) VALUES (1000)')).rejects.toMatchObject({
    code: 'TRANSACTION_CONFLICT',
  });
  await Promise.all([first.commit(), second.rollback()]);
  expect(await queryPostgres(direct, 'SELECT count(*)::int FROM t')).toEqual([[2100]]);
});

test('a cancellation passes through it', async () => {
  const client = await trivium.connect();
  const sleeping = () =>
    queryPostgres(
      direct,
      `SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()`,
    );
  client.sql('SELECT s FROM p.slow').catch(() => {});
  await expect.poll(sleeping, { timeout: 20_000 }).toHaveLength(1);
  client.destroy();
  await expect.poll(sleeping, { timeout: 20_000 }).toHaveLength(0);
});
