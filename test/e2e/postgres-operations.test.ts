import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres, startPrivatePostgres } from '../support/postgres';
import { plain, startTrivium } from '../support/trivium';

let trivium, postgres, url;
const rows = async (text, client = trivium.client) => plain(await client.sql(text));
const sessionsWhere = (condition) => () =>
  queryPostgres(url, `SELECT query FROM pg_stat_activity WHERE application_name = 'trivium' AND ${condition}`);
const patiently = { timeout: 20_000 };

beforeAll(async () => {
  [trivium, postgres] = await Promise.all([startTrivium(), startPrivatePostgres()]);
  url = await postgres.createDatabase();
  await queryPostgres(
    url,
    `CREATE TABLE t (id int PRIMARY KEY, v int DEFAULT 0); INSERT INTO t SELECT generate_series(1, 100000);
     CREATE VIEW endless AS SELECT generate_series(1, 2000000000) AS n, repeat('x', 200) AS s;
     CREATE VIEW slow AS SELECT pg_sleep(60)::text AS s;
     CREATE VIEW wide AS SELECT repeat('w', CASE n WHEN 1001 THEN 6000000 ELSE 10000 END) AS s FROM generate_series(1, 1001) n`,
  );
  await rows(`CREATE SOURCE p TYPE 'postgres' OPTIONS (url '${url}', pool_size '2', lock_timeout '0.5')`);
});
afterAll(() => Promise.all([trivium?.stop(), postgres?.stop()]));

async function leaveEarly(client) {
  for await (const page of client.stream('SELECT * FROM p.endless', { fetchSize: 1 })) return plain(page)[0][0];
}

test('scans that are left early give their connections back', async () => {
  for (let scan = 0; scan < 50; scan++) expect(await leaveEarly(trivium.client)).toBe(1);
  expect(await rows('SELECT count(*) FROM p.t')).toEqual([[100_000]]);
  await expect.poll(sessionsWhere(`state <> 'idle'`), patiently).toEqual([]);
});

test('a scan that is left early, or a failed statement, leaves its transaction usable', async () => {
  const client = await trivium.connect({ autoCommit: false });
  await client.sql('UPDATE p.t SET v = 7 WHERE id = 1');
  expect(await leaveEarly(client)).toBe(1);
  await expect(client.sql('SELECT 1 / (v - 7) FROM p.t')).rejects.toMatchObject({ code: 'DIVISION_BY_ZERO' });
  await expect(client.sql('INSERT INTO p.t VALUES (0, 0), (1, 0)')).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
  await expect(rows('UPDATE p.t SET v = 8 WHERE id = 1')).rejects.toThrow(/lock_timeout/);
  await client.commit();
  expect(await rows('SELECT id, v FROM p.t WHERE id <= 1')).toEqual([[1, 7]]);
});

test('a disconnect ends the statement at the source', async () => {
  const client = await trivium.connect();
  client.sql('SELECT s FROM p.slow').catch(() => {});
  await expect.poll(sessionsWhere(`wait_event = 'PgSleep'`), patiently).toHaveLength(1);
  client.destroy();
  await expect.poll(sessionsWhere(`state <> 'idle'`), patiently).toEqual([]);
  expect(await rows('SELECT id FROM p.t WHERE id = 5')).toEqual([[5]]);
});

test('wide rows and a 6 MB value arrive whole', async () => {
  const lengths = (await rows('SELECT s FROM p.wide')).map(([s]) => s.length);
  expect(lengths).toEqual([...Array(1000).fill(10_000), 6_000_000]);
});

test('a scan under constant update sees each row once', async () => {
  const ids = [];
  for await (const page of trivium.client.stream('SELECT id, v FROM p.t', { fetchSize: 20_000 })) {
    ids.push(...plain(page).map(([id]) => id));
    await queryPostgres(url, 'UPDATE t SET v = v + 1 WHERE id % 20 = 0');
  }
  expect([ids.length, new Set(ids).size]).toEqual([100_000, 100_000]);
});

test('a restart of the source fails a scan with its reason, and the next statement reconnects', async () => {
  const scan = rows('SELECT s FROM p.slow').catch((error) => error);
  await expect.poll(sessionsWhere(`wait_event = 'PgSleep'`), patiently).toHaveLength(1);
  await postgres.restart();
  expect(await scan).toMatchObject({ code: 'SOURCE_UNAVAILABLE' });
  expect(await rows('SELECT count(*) FROM p.t')).toEqual([[100_000]]);
  await postgres.restart();
  expect(await rows('SELECT count(*) FROM p.t')).toEqual([[100_000]]);
});

test("--store-pool-size bounds the default store's connections", async () => {
  const small = await startTrivium({ args: ['--store-pool-size', '2'] });
  try {
    await rows('CREATE TABLE public.n AS SELECT 1 AS n', small.client);
    const clients = await Promise.all(Array.from({ length: 12 }, () => small.connect()));
    await Promise.all(clients.map((client) => rows('UPDATE public.n SET n = n + 1', client)));
    const open = `SELECT count(*)::int <= 2 FROM pg_stat_activity WHERE datname = 'store' AND query ILIKE 'update%'`;
    expect(await queryPostgres(await small.databaseUrl('postgres'), open)).toEqual([[true]]);
    expect(await rows('SELECT n FROM public.n', small.client)).toEqual([[13]]);
  } finally {
    await small.stop();
  }
});
