import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type PrivatePostgres, queryPostgres, startPrivatePostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let server: PrivatePostgres;
let url: string;
let resume: (() => void) | undefined;
/** Each has written to the source before it hangs. */
const writers: Record<string, PrismClient> = {};

const codeOf = (outcome: Promise<unknown>) =>
  outcome.then(
    () => 'ok',
    (error) => error.code,
  );

async function impatient(options = {}) {
  const client = await trivium.connect(options);
  await client.sql("SET statement_timeout = '1000'");
  return client;
}

beforeAll(async () => {
  [trivium, server] = await Promise.all([startTrivium(), startPrivatePostgres()]);
  url = await server.createDatabase();
  await queryPostgres(url, 'CREATE TABLE known (n int PRIMARY KEY); CREATE TABLE unseen (n int); CREATE SCHEMA other');
  await trivium.client.batch([
    `CREATE SOURCE far TYPE 'postgres' OPTIONS (url '${url}')`,
    'CREATE TABLE near (n INT PRIMARY KEY)',
    'INSERT INTO far.known VALUES (0)',
  ]);
  for (const [index, name] of ['statement', 'rollback', 'alone', 'both'].entries()) {
    writers[name] = await trivium.connect({ autoCommit: false });
    await writers[name].sql(`INSERT INTO far.known VALUES (${index + 1})`);
  }
  await writers.both.sql('INSERT INTO near VALUES (1)');
  resume = server.hang();
});
afterAll(async () => {
  resume?.();
  await Promise.all([trivium.stop(), server.stop()]);
});

// No time is asserted: a wait without a deadline would outlast the test, as the source answers only after all of these.
describe.concurrent('while a source hangs', () => {
  test.each([
    ['sql', 'SELECT * FROM unseen', /TIMEOUT/],
    ['mongo', 'db.unseen.find({})', /TIMEOUT/],
    ['cypher', 'MATCH (u:unseen) RETURN u.n', /TIMEOUT/],
    ['sql', 'SELECT * FROM known', /TIMEOUT/],
    ['sql', 'INSERT INTO known VALUES (100)', /TIMEOUT|OUTCOME_UNKNOWN/],
  ] as const)('the time limit ends %s: %s', async (language, text, code) => {
    expect(await codeOf((await impatient()).execute(text, { language, namespace: 'far' }))).toMatch(code);
  });

  test('the time limit ends a first write, a later one and a prepare', async () => {
    const client = await impatient({ autoCommit: false });
    expect(await codeOf(client.sql('INSERT INTO far.known VALUES (101)'))).toBe('TIMEOUT');
    expect(await codeOf(client.prepare('SELECT n + 1 FROM far.unseen'))).toBe('TIMEOUT');
    await writers.statement.sql("SET statement_timeout = '1000'");
    expect(await codeOf(writers.statement.sql('INSERT INTO far.known VALUES (102)'))).toBe('TIMEOUT');
    await writers.statement.rollback();
  });

  test('KILL QUERY ends a statement whose table is being described', async () => {
    await trivium.client.sql("CREATE USER ann PASSWORD 'x' ADMIN");
    const ann = await trivium.connect({ user: 'ann', password: 'x' });
    const outcome = codeOf(ann.sql('SELECT n + 2 FROM far.unseen'));
    const ids = async () =>
      (plain(await trivium.client.sql("SELECT id FROM system.queries WHERE user_name = 'ann'")) as number[][]).flat();
    await expect.poll(ids, { timeout: 20_000 }).toHaveLength(1);
    await trivium.client.sql(`KILL QUERY ${(await ids())[0]}`);
    expect(await outcome).toBe('CANCELLED');
  });

  test('a rollback returns', () => writers.rollback.rollback());

  test('a commit there alone ends at the time limit, and says that its outcome is open', async () => {
    await writers.alone.sql("SET statement_timeout = '1000'");
    expect(await codeOf(writers.alone.commit())).toBe('OUTCOME_UNKNOWN');
  });

  test('a commit across sources aborts, and frees the healthy one', async () => {
    expect(await codeOf(writers.both.commit())).toBe('SOURCE_UNAVAILABLE');
    expect(plain(await (await trivium.connect()).sql('INSERT INTO near VALUES (1)'))).toBe(1);
  });

  test('the others are listed, and a connection can stand in its namespace', async () => {
    const client = await trivium.connect({ namespace: 'far_other' });
    expect(plain(await client.sql('SELECT 1'))).toEqual([[1]]);
    expect(plain(await client.sql("SELECT name FROM system.entities WHERE namespace = 'public'"))).toEqual([['near']]);
  });
});

test('when it wakes, nothing that was refused has happened, and nothing stays open', async () => {
  resume?.();
  const leftovers = `SELECT gid FROM pg_prepared_xacts UNION ALL SELECT query FROM pg_stat_activity WHERE state LIKE 'idle in%'`;
  await expect
    .poll(() => queryPostgres(url, 'SELECT n FROM known WHERE n <> 100 ORDER BY n'), { timeout: 30_000 })
    .toEqual([[0], [3]]);
  await expect.poll(() => queryPostgres(url, leftovers), { timeout: 40_000 }).toEqual([]);
  expect(await queryPostgres(url, 'SELECT n FROM known WHERE n <> 100 ORDER BY n')).toEqual([[0], [3]]);
});

test('a default namespace that is down or dropped hinders no statement that does not use it', async () => {
  const moved = await trivium.databaseUrl('moved');
  server.kill();
  resume = undefined;
  await trivium.client.batch(['CREATE NAMESPACE brief', 'DROP NAMESPACE brief']);
  await codeOf(trivium.client.sql('REFRESH SOURCE far'));
  const client = await trivium.connect({ namespace: 'far' });
  expect(plain(await client.sql('SELECT 1', { namespace: 'brief' }))).toEqual([[1]]);
  expect(await codeOf(client.sql('SELECT * FROM t', { namespace: 'brief' }))).toBe('UNKNOWN_NAMESPACE');
  expect(await codeOf(client.sql('SELECT * FROM known'))).toBe('SOURCE_UNAVAILABLE');
  await client.sql(`ALTER SOURCE far OPTIONS (url '${moved}')`);
  expect(await codeOf(client.sql('CREATE TABLE known (n INT)'))).toBe('ok');
});
