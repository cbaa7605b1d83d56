import { afterAll, beforeAll, expect, it } from 'vitest';
import { Cluster } from '../support/cluster';
import { queryPostgres, startPostgres } from '../support/postgres';
import { plain } from '../support/trivium';

const WAIT = { timeout: 60_000, interval: 50 };
let postgres, urls, cluster, first, second;

beforeAll(async () => {
  postgres = await startPostgres();
  const [catalog, store, other] = [
    await postgres.createDatabase(),
    await postgres.createDatabase(),
    await postgres.createDatabase(),
  ];
  urls = { catalog, store, other };
  cluster = await new Cluster(urls, ['postgres'], 2).start();
  [first, second] = [await cluster.connect(), await cluster.connect({}, 'gateway 2')];
});

afterAll(async () => {
  await cluster?.stop();
  await postgres?.stop();
});

it("shows each gateway the other's DDL", async () => {
  await first.sql(`CREATE SOURCE other TYPE 'postgres' OPTIONS (url '${urls.other}')`);
  await second.sql('CREATE TABLE other.numbers (n INTEGER PRIMARY KEY)');
  await first.sql(`INSERT INTO other.numbers VALUES ${Array.from({ length: 100 }, (_, n) => `(${n + 1})`).join()}`);
  await second.sql('CREATE VIEW squares AS SELECT n, n * n AS square FROM other.numbers');
  expect(plain(await first.sql('SELECT square FROM squares WHERE n = 7'))).toEqual([[49]]);
});

it('serves a load while a gateway and an adapter are killed', async () => {
  await first.sql('CREATE TABLE entries (id INTEGER PRIMARY KEY, n INTEGER NOT NULL)');
  await first.sql('CREATE TABLE other.copies (id INTEGER PRIMARY KEY)');
  const committed = [];
  const failures = [];
  let lastId = 0;
  let isRunning = true;

  /** Commits to both databases, and reads the row back through a join of the two. */
  async function round(client) {
    const id = ++lastId;
    const n = (id % 100) + 1;
    await client.sql('INSERT INTO entries VALUES (?, ?)', { parameters: [id, n] });
    await client.sql('INSERT INTO other.copies VALUES (?)', { parameters: [id] });
    await client.commit();
    committed.push(id);
    const read = await client.sql('SELECT square FROM entries JOIN squares USING (n) WHERE id = ?', {
      parameters: [id],
    });
    expect(plain(read)).toEqual([[n * n]]);
  }

  async function work(gateway) {
    const client = await cluster.connect({ autoCommit: false }, gateway);
    while (isRunning && cluster.processes.has(gateway)) {
      await round(client).catch(async (error) => {
        if (!cluster.processes.has(gateway)) return;
        failures.push(error);
        await client.rollback();
      });
    }
    client.destroy();
  }

  const commitMore = (count, from = committed.length) =>
    expect.poll(() => committed.length, WAIT).toBeGreaterThan(from + count);
  const busyReplicas = async () =>
    (
      await queryPostgres(
        urls.store,
        `SELECT DISTINCT application_name FROM pg_stat_activity
       WHERE datname = current_database() AND query ILIKE 'insert%entries%' ORDER BY 1`,
      )
    ).flat();

  const workers = Promise.all(['gateway', 'gateway 2'].flatMap((gateway) => [1, 2, 3].map(() => work(gateway))));
  try {
    await commitMore(50);
    for (const replica of ['postgres', 'postgres 2']) await expect.poll(busyReplicas, WAIT).toContain(replica);
    await cluster.kill(['gateway', 'postgres']);
    await commitMore(50);
    const failuresOfTheKill = failures.length;
    await commitMore(100);
    expect(failures.slice(failuresOfTheKill)).toEqual([]);
  } finally {
    isRunning = false;
    await workers;
  }

  const clearCodes = ['ADAPTER_UNAVAILABLE', 'OUTCOME_UNKNOWN', 'TRANSACTION_FAILED'];
  expect(failures.filter(({ code }) => !clearCodes.includes(code))).toEqual([]);
  // The survivor finishes the commits that the dead gateway had begun.
  await expect.poll(async () => plain(await second.sql('SELECT * FROM system.transactions')), WAIT).toEqual([]);
  const entries = (await queryPostgres(urls.store, 'SELECT id FROM entries ORDER BY id')).flat();
  expect(entries).toEqual(expect.arrayContaining(committed));
  expect((await queryPostgres(urls.other, 'SELECT id FROM copies ORDER BY id')).flat()).toEqual(entries);
});
