import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let url: string;

const eventually = (read: () => Promise<unknown>) => expect.poll(read, { timeout: 20_000 });
const sleepers = async () =>
  (await queryPostgres(url, "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).length;

beforeAll(async () => {
  trivium = await startTrivium({
    args: ['--statement-length', '1000000', '--connections', '12', '--idle-transaction-millis', '1500'],
  });
  url = await trivium.databaseUrl('slow');
  await queryPostgres(
    url,
    `CREATE VIEW nap AS SELECT 1 AS n FROM pg_sleep(60);
     CREATE VIEW doze AS SELECT 1 AS n FROM pg_sleep(1);
     CREATE TABLE t (n int PRIMARY KEY);
     CREATE TABLE big AS SELECT n, repeat('x', 200) AS pad FROM generate_series(1, 300000) n`,
  );
  await trivium.client.sql(`CREATE SOURCE slow TYPE 'postgres' OPTIONS (url '${url}')`);
});
afterAll(() => trivium.stop());

describe('is refused by the name of its limit:', () => {
  const nest = (open: string, inner: string, close: string) => open.repeat(100_000) + inner + close.repeat(100_000);

  test.each([
    ['sql', `SELECT ${nest('(', '1', ')')}`],
    ['sql', `SELECT ${'NOT '.repeat(100_000)}TRUE`],
    ['mongo', `db.t.find(${nest('{a:', '1', '}')})`],
    ['mongo', `db.t.find({a: ${nest('[', '1', ']')}})`],
    ['cypher', `RETURN ${nest('(', '1', ')')}`],
    ['cypher', `RETURN ${nest('[', '1', ']')}`],
  ] as const)('deep nesting in %s (%#)', async (language, text) => {
    await expect(trivium.client.execute(text, { language, namespace: 'slow' })).rejects.toThrow(
      /LIMIT_EXCEEDED.*nest/i,
    );
  });

  test('a long statement', () =>
    expect(trivium.client.sql(`SELECT '${'x'.repeat(1_000_000)}'`)).rejects.toThrow(/statement length limit/));

  test('one connection too many', async () => {
    const clients = await Promise.all(Array.from({ length: 11 }, () => trivium.connect()));
    await expect(trivium.connect()).rejects.toThrow(/connections limit of 12/);
    await Promise.all(clients.map((client) => client.close()));
  });

  test('a transaction that was left idle, whose locks are freed', async () => {
    const idle = await trivium.connect({ autoCommit: false });
    await idle.sql('INSERT INTO slow.t VALUES (1)');
    await trivium.client.sql('INSERT INTO slow.t VALUES (1)');
    await expect(idle.sql('SELECT 1')).rejects.toThrow(/idle transaction time limit/);
    await expect(idle.commit()).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
    expect(plain(await idle.sql('SELECT n FROM slow.t'))).toEqual([[1]]);
  });
});

describe('the work at the source stops', () => {
  test('at the statement time limit', async () => {
    const client = await trivium.connect();
    await client.sql("SET statement_timeout = '500'");
    await expect(client.sql('SELECT * FROM slow.nap')).rejects.toThrow(/TIMEOUT.*statement time limit/);
    await eventually(sleepers).toBe(0);
  });

  test('when the client goes away', async () => {
    const client = await trivium.connect();
    client.sql('SELECT * FROM slow.nap').catch(() => undefined);
    await eventually(sleepers).toBe(1);
    client.destroy();
    await eventually(sleepers).toBe(0);
  });

  test('on KILL QUERY, and the transaction goes on', async () => {
    const client = await trivium.connect({ autoCommit: false });
    await client.sql('INSERT INTO slow.t VALUES (2)');
    const outcome = client.sql('SELECT * FROM slow.nap').catch((error) => error.code);
    await eventually(sleepers).toBe(1);
    const [[id]] = plain(
      await trivium.client.sql("SELECT id FROM system.queries WHERE statement = 'SELECT * FROM slow.nap'"),
    ) as number[][];
    await trivium.client.sql(`KILL QUERY ${id}`);
    expect(await outcome).toBe('CANCELLED');
    await client.commit();
    expect(await sleepers()).toBe(0);
    expect(await queryPostgres(url, 'SELECT n FROM t WHERE n = 2')).toEqual([[2]]);
  });
});

test('a reader that has stopped holds back no other, and its killed result is an error, not a short one', async () => {
  const pages = (await trivium.connect()).stream('SELECT * FROM slow.big', { fetchSize: 1000 });
  await pages.next();
  expect(plain(await trivium.client.sql('SELECT count(*) FROM slow.big'))).toEqual([[300_000]]);
  const [[id]] = plain(
    await trivium.client.sql("SELECT id FROM system.queries WHERE statement = 'SELECT * FROM slow.big'"),
  ) as number[][];
  await trivium.client.sql(`KILL QUERY ${id}`);
  const readOn = async () => {
    while (!(await pages.next()).done);
  };
  await expect(readOn()).rejects.toMatchObject({ code: 'CANCELLED' });
});

test('SIGTERM lets a running statement finish', async () => {
  const result = trivium.client.sql('SELECT * FROM slow.doze');
  await eventually(sleepers).toBe(1);
  const exit = trivium.process.stop('SIGTERM');
  expect(plain(await result)).toEqual([[1]]);
  expect(await exit).toBe(0);
});
