import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, spawnCli, startTrivium, type Trivium } from '../support/trivium';

const secrets = mkdtempSync(join(tmpdir(), 'trivium-secrets-'));
let trivium: Trivium;
let url: string;
let ann: PrismClient;

const denied = { code: 'PERMISSION_DENIED' };
const admin = (...statements: string[]) => trivium.client.batch(statements);
const rows = async (text: string, client = trivium.client) => plain(await client.sql(text)) as unknown[][];
const logIn = (user: string) => trivium.connect({ user, password: `${user}'s own` });

beforeAll(async () => {
  trivium = await startTrivium({
    args: ['--secrets-dir', secrets, '--audit-statements'],
    env: { TRIVIUM_LOG_LEVEL: 'info' },
  });
  url = await trivium.databaseUrl('crm');
  await queryPostgres(
    url,
    `CREATE TABLE people AS SELECT n, repeat('x', 100) AS pad FROM generate_series(1, 100000) n;
     CREATE VIEW nap AS SELECT 1 AS n FROM pg_sleep(60); CREATE VIEW me AS SELECT current_user::text AS name`,
  );
  await admin(
    `CREATE SOURCE crm TYPE 'postgres' OPTIONS (url '${url}')`,
    'CREATE TABLE notes (n INT)',
    'INSERT INTO notes VALUES (1), (2)',
    "CREATE USER ann PASSWORD 'ann''s own'",
    "CREATE USER bob PASSWORD 'bob''s own'",
  );
  ann = await logIn('ann');
});
afterAll(async () => {
  await trivium.stop();
  rmSync(secrets, { recursive: true });
});

describe('roles', () => {
  test('nest, and each way of losing one reaches an open connection', async () => {
    const read = () => rows('SELECT count(*) FROM notes', ann);
    await admin('CREATE ROLE readers', 'CREATE ROLE eu', 'GRANT SELECT ON NAMESPACE public TO readers');
    for (const loss of ['REVOKE eu FROM ann', 'REVOKE readers FROM eu', 'DROP ROLE eu']) {
      await expect(read()).rejects.toMatchObject(denied);
      await admin('GRANT readers TO eu', 'GRANT EU TO ann');
      expect(await read()).toEqual([[2]]);
      await admin(loss);
    }
    await admin('CREATE ROLE eu', 'GRANT readers TO eu');
    await expect(read()).rejects.toMatchObject(denied);
  });

  test('are shown with the way that each privilege comes, and to others only as far as they are theirs', async () => {
    await admin(
      'GRANT eu TO ann',
      'GRANT INSERT ON NAMESPACE public TO ann',
      'GRANT SELECT ON NAMESPACE crm TO PUBLIC',
      'CREATE ROLE hidden',
    );
    const effective = [
      ['public', 'INSERT', null, null, null],
      ['crm', 'SELECT', 'public', null, null],
      ['public', 'SELECT', 'readers', null, null],
    ];
    expect(await rows('SHOW GRANTS', ann)).toEqual(effective);
    expect(await rows('SHOW GRANTS FOR ann')).toEqual(effective);
    expect(await rows('SELECT name, roles FROM system.users', ann)).toEqual([['ann', ['eu']]]);
    expect(await rows('SELECT name FROM system.roles ORDER BY 1', ann)).toEqual([['eu'], ['public'], ['readers']]);
    expect(await rows('SELECT * FROM system.grants', await logIn('bob'))).toEqual([
      ['public', 'role', 'crm', 'SELECT', null, null],
    ]);
    for (const text of ['SHOW GRANTS FOR bob', 'SHOW GRANTS FOR nobody', 'GRANT hidden TO ann', 'CREATE ROLE mine'])
      await expect(ann.sql(text), text).rejects.toMatchObject(denied);
  });

  test.each([
    ['GRANT eu TO readers', 'INVALID_STATEMENT'],
    ['GRANT eu TO eu', 'INVALID_STATEMENT'],
    ['DROP ROLE PUBLIC', 'INVALID_STATEMENT'],
    ['REVOKE PUBLIC FROM ann', 'INVALID_STATEMENT'],
    ['CREATE ROLE "Ann"', 'ALREADY_EXISTS'],
    ["CREATE USER eu PASSWORD 'x'", 'ALREADY_EXISTS'],
    ['GRANT ann TO bob', 'UNKNOWN_OBJECT'],
    ['ALTER ROLE eu LIMIT (statment_millis 5)', 'INVALID_ARGUMENT'],
    ['ALTER ROLE eu LIMIT (statement_millis 0)', 'INVALID_ARGUMENT'],
  ])('%s is refused', (text, code) => expect(rows(text)).rejects.toMatchObject({ code }));

  test("lose their grants with the namespace, as a user's do", async () => {
    await admin(
      'CREATE NAMESPACE brief',
      'GRANT ALL ON NAMESPACE brief TO eu',
      'DROP NAMESPACE brief',
      'CREATE NAMESPACE brief',
    );
    await expect(ann.sql('CREATE TABLE brief.t (n INT)')).rejects.toMatchObject(denied);
  });

  test('limit time, memory and concurrent statements', async () => {
    await admin('ALTER ROLE readers LIMIT (statement_millis 500)');
    await ann.sql("SET statement_timeout = '100000'");
    await expect(ann.sql('SELECT * FROM crm.nap')).rejects.toThrow(/TIMEOUT.* 500 ms/);

    await admin('ALTER ROLE readers LIMIT (statement_millis NONE, query_memory_bytes 100000)');
    const merge = 'SELECT count(*) FROM crm.people p FULL JOIN notes ON p.n = notes.n';
    await expect(ann.sql(merge)).rejects.toThrow(/LIMIT_EXCEEDED.*query_memory_bytes/);
    expect(await rows('SELECT count(*) FROM crm.people', ann)).toEqual([[100_000]]);

    await admin('ALTER ROLE readers LIMIT (query_memory_bytes NONE, concurrent_statements 1)', 'GRANT readers TO bob');
    const pages = (await logIn('bob')).stream('SELECT * FROM crm.people', { fetchSize: 10 });
    await pages.next();
    await expect(ann.sql('SELECT 1')).rejects.toThrow(/role "readers" is at its limit of 1/);
    await ann.sql('ROLLBACK');
    await pages.return(undefined);
    await expect.poll(() => rows(merge, ann).catch(String), { timeout: 20_000 }).toEqual([[100_000]]);
  });
});

test('a read-only source takes no change in any language, even from an administrator', async () => {
  await queryPostgres(url, 'CREATE TABLE keyed (n int PRIMARY KEY, m int); INSERT INTO keyed VALUES (1, 1)');
  await admin(`CREATE SOURCE frozen TYPE 'postgres' OPTIONS (url '${url}', read_only 'true')`);
  for (const [language, text] of [
    ['sql', 'UPDATE keyed SET m = 2'],
    ['sql', 'TRUNCATE TABLE keyed'],
    ['sql', 'CREATE TABLE other AS SELECT 1 AS n'],
    ['sql', 'CREATE NAMESPACE inside ON STORE frozen'],
    ['mongo', 'db.keyed.deleteMany({})'],
    ['cypher', 'MATCH (k:keyed) SET k.m = 2'],
  ] as const)
    await expect(trivium.client.execute(text, { language, namespace: 'frozen' }), text).rejects.toThrow(/read-only/);
  expect(await rows('SELECT * FROM frozen.keyed')).toEqual([[1, 1]]);
  await admin("ALTER SOURCE frozen OPTIONS (read_only 'false')", 'DELETE FROM frozen.keyed');
});

describe('a secret by reference', () => {
  const bare = () => url.replace(/\/\/.*@/, '//');
  const create = (secret: string) =>
    admin(`CREATE SOURCE vault TYPE 'postgres' OPTIONS (url '${bare()}', user 'app', password SECRET '${secret}')`);

  test.each(['missing', '../passwd', '.hidden', '/etc/passwd'])('cannot be %s', (name) =>
    expect(create(name)).rejects.toMatchObject({ code: 'INVALID_CONFIGURATION' }),
  );

  test('is read again when its file changes', async () => {
    await queryPostgres(url, "CREATE ROLE app LOGIN PASSWORD 'hunter-one'; GRANT SELECT ON me TO app");
    writeFileSync(join(secrets, 'crm'), 'hunter-one\r\n');
    await create('crm');
    expect(await rows('SELECT name FROM vault.me')).toEqual([['app']]);
    await queryPostgres(
      url,
      "ALTER ROLE app PASSWORD 'hunter-two'; SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = 'app'",
    );
    await expect(rows('SELECT name FROM vault.me')).rejects.toThrow(/password authentication failed|lost/);
    writeFileSync(join(secrets, 'crm'), 'hunter-two');
    await expect.poll(() => rows('SELECT name FROM vault.me').catch(String), { timeout: 20_000 }).toEqual([['app']]);
  });
});

test('the history and the log say who did what, and hold no secret', async () => {
  await admin("CREATE USER cy /* hunter-three */ PASSWORD 'hunter-three' ADMIN");
  await trivium.client.sql("CREATE USER dee PASWORD 'hunter-four'").catch(() => undefined);
  await ann.sql("ALTER USER bob PASSWORD 'hunter-five'").catch(() => undefined);
  await ann.sql('DELETE FROM notes').catch(() => undefined);
  await trivium.connect({ user: 'hunter-six', password: 'x' }).catch(() => undefined);
  await ann.sql('SELECT p.n FROM notes JOIN crm.people p ON p.n = notes.n');

  const columns = 'event, user_name, door, address, statement, entities, row_count, outcome';
  const from = ['prism', '127.0.0.1'];
  expect(await rows(`SELECT ${columns} FROM system.history ORDER BY id DESC LIMIT 6`)).toEqual([
    ['statement', 'ann', ...from, expect.stringContaining('SELECT p.n'), ['public.notes', 'crm.people'], 2, 'ok'],
    ['login', null, ...from, null, null, null, 'AUTHENTICATION_FAILED'],
    ['refusal', 'ann', ...from, 'DELETE FROM notes', ['public.notes'], null, 'PERMISSION_DENIED'],
    ['refusal', 'ann', ...from, `ALTER USER "bob" PASSWORD '***'`, [], null, 'PERMISSION_DENIED'],
    ['statement', 'pa', ...from, null, [], null, 'SYNTAX_ERROR'],
    ['administration', 'pa', ...from, `CREATE USER "cy" PASSWORD '***' ADMIN`, [], null, 'ok'],
  ]);
  const everything = JSON.stringify(await rows('SELECT * FROM system.history')) + trivium.output();
  expect(everything).not.toMatch(new RegExp(`hunter|s own|${new URL(url).password}`));
  expect(trivium.output()).toMatch(/"audit":\{[^\n]*"event":"refusal"/);
  expect(await rows('SELECT * FROM system.history', ann)).toEqual([]);
});

test("the catalog's key is rotated only while no gateway runs, and old history is forgotten", async () => {
  const key = () => readFileSync(join(trivium.dataDir, 'secret.key'), 'utf8').trim();
  const before = key();
  const catalog = await trivium.databaseUrl('catalog');
  const early = spawnCli(['rotate-key', '--catalog-url', catalog, '--secret-key', before, '--new-secret-key', 'other']);
  expect([await early.exited, early.output()]).toEqual([1, expect.stringMatching(/gateway is running/)]);
  await queryPostgres(
    catalog,
    "UPDATE trivium_catalog.history SET started_at = now() - interval '31 days' WHERE entry->>'event' = 'refusal'",
  );

  await trivium.process.stop();
  expect(await spawnCli(['rotate-key', '--data-dir', trivium.dataDir]).exited).toBe(0);
  expect(key()).not.toBe(before);
  await trivium.restart();
  expect(await rows('SELECT name FROM vault.me')).toEqual([['app']]);
  await expect
    .poll(() => rows('SELECT DISTINCT event FROM system.history ORDER BY 1'), { timeout: 20_000 })
    .toEqual([['administration'], ['login'], ['statement']]);
});
