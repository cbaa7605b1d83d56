import { setTimeout } from 'node:timers/promises';
import { Catalog } from '@trivium/catalog';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { steps } from '../../libs/engine/catalog/src/migrations/steps';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
const rows = async (text: string) => plain(await trivium.client.sql(text));

async function addSource(name: string): Promise<string> {
  const url = await trivium.databaseUrl(name);
  await queryPostgres(url, 'CREATE TABLE t AS SELECT 1 AS n; CREATE SCHEMA old; CREATE TABLE old.t AS SELECT 2 AS n');
  await trivium.client.sql(`CREATE SOURCE ${name} TYPE 'postgres' OPTIONS (url '${url}')`);
  return url;
}

beforeAll(async () => void (trivium = await startTrivium()));
afterAll(() => trivium.stop());

test('sources, namespaces, views, users and grants survive a kill', async () => {
  await addSource('crm');
  await trivium.client.batch([
    'CREATE NAMESPACE first ON STORE crm',
    'CREATE TABLE first.u AS SELECT 3 AS n',
    'USE first',
    'CREATE VIEW v AS SELECT n FROM u',
    'USE public',
    'ALTER NAMESPACE first RENAME TO second',
    'CREATE VIEW every_n AS SELECT n FROM crm.t UNION ALL SELECT n FROM crm_old.t UNION ALL SELECT n FROM second.v',
    "CREATE USER ann PASSWORD 'secret'",
    'GRANT SELECT ON NAMESPACE crm TO ann',
  ]);
  await trivium.restart('SIGKILL');
  expect(await rows('SELECT n FROM every_n ORDER BY n')).toEqual([[1], [2], [3]]);
  const ann = await trivium.connect({ user: 'ann', password: 'secret' });
  expect(plain(await ann.sql('SELECT n FROM crm.t'))).toEqual([[1]]);
});

test("a new namespace never takes over a source's own schema, and DROP SOURCE leaves the data", async () => {
  const url = await addSource('erp');
  await trivium.client.batch(['CREATE NAMESPACE old ON STORE erp', 'DROP NAMESPACE old']);
  await expect(rows('DROP NAMESPACE erp_old')).rejects.toThrow(/belongs to the source/);
  await trivium.client.batch(['DROP SOURCE erp', 'DROP SOURCE IF EXISTS erp']);
  await expect(rows('SELECT n FROM erp.t')).rejects.toMatchObject({ code: 'UNKNOWN_NAMESPACE' });
  expect(await queryPostgres(url, 'SELECT n FROM old.t')).toEqual([[2]]);
});

test.each([
  ["CREATE SOURCE s TYPE 'postgress' OPTIONS (url 'x')", /no adapter of type 'postgress'.*Did you mean "postgres"/],
  ["CREATE SOURCE s TYPE 'postgres' OPTIONS (url 'postgres://127.0.0.1:1/db')", /SOURCE_UNAVAILABLE.*"s"/],
  ["CREATE SOURCE public TYPE 'postgres' OPTIONS (url 'x')", /ALREADY_EXISTS/],
  ['CREATE NAMESPACE system', /ALREADY_EXISTS/],
  ['CREATE NAMESPACE n ON STORE nowhere', /UNKNOWN_SOURCE/],
  ['DROP SOURCE store', /built in/],
  ['DROP NAMESPACE public', /cannot be dropped/],
  ['DELETE FROM system.sources', /read-only/],
  ["SET pushdwon = 'off'", /Did you mean "pushdown"/],
  ["SET pushdown = 'maybe'", /'on' or 'off'/],
])('%s is refused', (text, message) => expect(rows(text)).rejects.toThrow(message));

test('a dead source is shown as unavailable, and hinders no other', async () => {
  await addSource('up');
  await addSource('down');
  await queryPostgres(await trivium.databaseUrl('postgres'), 'DROP DATABASE down WITH (FORCE)');
  await trivium.restart();
  const where = "IN ('up', 'down') ORDER BY 1";
  expect(await rows(`SELECT name, status FROM system.sources WHERE name ${where}`)).toEqual([
    ['down', 'unavailable'],
    ['up', 'available'],
  ]);
  expect(await rows(`SELECT namespace, type FROM system.entities WHERE namespace ${where}`)).toEqual([
    ['down', 'UNAVAILABLE'],
    ['up', 'SOURCE'],
  ]);
  expect(JSON.stringify(plain(await trivium.client.metadata.entities('down')))).toContain('UNAVAILABLE');
  expect(await rows('SELECT n FROM up.t')).toEqual([[1]]);
  await expect(rows('SELECT n FROM down.t')).rejects.toThrow(/"down".*does not exist/);
  await rows('DROP SOURCE down');
});

test('a materialized view changes only when it is refreshed, by hand or by the clock', async () => {
  await trivium.client.batch([
    'CREATE TABLE base (n INT)',
    'CREATE MATERIALIZED VIEW by_hand AS SELECT count(*) AS c FROM base',
    'CREATE MATERIALIZED VIEW by_clock AS SELECT count(*) AS c FROM base FRESHNESS INTERVAL 200 milliseconds',
    'INSERT INTO base VALUES (1)',
  ]);
  await expect.poll(() => rows('SELECT c FROM by_clock'), { timeout: 20_000 }).toEqual([[1]]);
  expect(await rows('SELECT c FROM by_hand')).toEqual([[0]]);
  const clients = await Promise.all([1, 2, 3].map(() => trivium.connect()));
  await Promise.all(clients.map((client) => client.sql('ALTER MATERIALIZED VIEW by_hand FRESHNESS MANUAL')));
  expect(await rows('SELECT c FROM by_hand')).toEqual([[1]]);
  await expect(rows('DELETE FROM by_hand')).rejects.toThrow(/view/);
  await rows('DROP MATERIALIZED VIEW by_clock');
});

test('a materialized view keeps its rows, and says so, when its query no longer fits them', async () => {
  await trivium.client.batch([
    "CREATE TABLE prices AS SELECT 1 AS n, 1.5 * 2 AS d, 'x' AS s, NULL AS nothing, ARRAY[1] AS a, CURRENT_DATE AS today",
    'CREATE MATERIALIZED VIEW copy AS SELECT *, d / 3 AS third, sum(n) OVER () AS total FROM prices',
    'ALTER TABLE prices MODIFY COLUMN n SET TYPE DECIMAL(5, 1)',
    'UPDATE prices SET n = 2.5',
  ]);
  await expect(rows('ALTER MATERIALIZED VIEW copy FRESHNESS MANUAL')).rejects.toThrow(/no longer fits/);
  expect(await rows('SELECT n FROM copy')).toEqual([[1]]);
});

test('many connections change the catalog at once', async () => {
  const clients = await Promise.all(Array.from({ length: 15 }, () => trivium.connect()));
  await Promise.all(clients.map((client, index) => client.sql(`CREATE NAMESPACE many${index}`)));
  expect(await trivium.client.metadata.namespaces('many%')).toHaveLength(15);
});

test("gateways on one catalog see each other's changes", async ({ onTestFinished }) => {
  const urls = {
    catalog: await trivium.databaseUrl('shared_catalog'),
    store: await trivium.databaseUrl('shared_store'),
  };
  const clusters = await Promise.all([1, 2].map(() => new Cluster(urls, ['postgres']).start()));
  onTestFinished(async () => void (await Promise.all(clusters.map((cluster) => cluster.stop()))));
  const [one, two] = await Promise.all(clusters.map((cluster) => cluster.connect()));
  const seen = (text: string) =>
    expect.poll(() => two.sql(text).then(plain, (error) => error.code), { timeout: 20_000 });

  await one.batch(['CREATE NAMESPACE n', 'CREATE TABLE n.t AS SELECT 1 AS a', 'CREATE VIEW n.v AS SELECT a FROM n.t']);
  expect(plain(await two.sql('SELECT * FROM n.v'))).toEqual([[1]]);
  await one.batch(['ALTER TABLE n.t ADD COLUMN b INT DEFAULT 2', 'CREATE OR REPLACE VIEW n.v AS SELECT b FROM n.t']);
  await seen('SELECT * FROM n.t').toEqual([[1, 2]]);
  await seen('SELECT * FROM n.v').toEqual([[2]]);
  await one.sql('DROP NAMESPACE n');
  await seen('SELECT * FROM n.v').toBe('UNKNOWN_NAMESPACE');
});

test('a catalog of a later format is left untouched', async () => {
  const urls = { catalog: await trivium.databaseUrl('future'), store: await trivium.databaseUrl('future') };
  await queryPostgres(
    urls.catalog,
    'CREATE SCHEMA trivium_catalog; CREATE TABLE trivium_catalog.format AS SELECT 99 AS version',
  );
  const cluster = new Cluster(urls, ['postgres']);
  await expect(cluster.start().finally(() => cluster.stop())).rejects.toThrow(/format 99.*Upgrade/);
});

test("gateways that start at once make one catalog, and adopt one without Kysely's record", async () => {
  const url = await trivium.databaseUrl('first_release');
  const openMany = async () => {
    const catalogs = await Promise.all([1, 2, 3].map(() => Catalog.open(url, 'key')));
    await Promise.all(catalogs.map((catalog) => catalog.close()));
    return catalogs.map(({ state }) => [...state.users.keys()].sort());
  };
  expect(await openMany()).toEqual([['pa'], ['pa'], ['pa']]);

  await queryPostgres(url, 'DROP SCHEMA trivium_catalog CASCADE; CREATE SCHEMA trivium_catalog');
  const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }) });
  await steps[0].execute(db).finally(() => db.destroy());
  await queryPostgres(
    url,
    `CREATE TABLE trivium_catalog.format AS SELECT 1 AS version;
     INSERT INTO trivium_catalog.users VALUES ('ann', NULL, false)`,
  );
  expect(await openMany()).toEqual(Array(3).fill(['ann', 'pa']));
  expect(await queryPostgres(url, 'SELECT max(version) FROM trivium_catalog.format')).toEqual([[steps.length]]);
});

test('a catalog is made while other tables of its database come and go', async () => {
  const url = await trivium.databaseUrl('busy');
  const neighbour = new pg.Client(url);
  await neighbour.connect();
  let isDone = false;
  const churn = async () => {
    while (!isDone)
      for (const text of ['CREATE TABLE passing (n int)', 'DROP TABLE passing']) await neighbour.query(text);
  };
  const makeCatalogs = async () => {
    for (let round = 0; round < 5; round++) {
      const staggered = [0, 15, 30, 60].map((millis) => setTimeout(millis).then(() => Catalog.open(url, 'key')));
      await Promise.all((await Promise.all(staggered)).map((catalog) => catalog.close()));
      expect(await queryPostgres(url, 'SELECT max(version) FROM trivium_catalog.format')).toEqual([[steps.length]]);
      await queryPostgres(url, 'DROP SCHEMA trivium_catalog CASCADE');
    }
  };
  await Promise.all([churn(), makeCatalogs().finally(() => (isDone = true))]).finally(() => neighbour.end());
});
