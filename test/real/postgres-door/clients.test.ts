// Each client does its ordinary work through the door and on a real PostgreSQL, and then on MongoDB and Neo4j.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { runGo, runJava, runProgram, runPython } from '../../support/clients';
import { postgresProgram, startDebianPostgres } from '../../support/debian-postgres';
import { startMongo, type TestMongo } from '../../support/mongodb';
import { startNeo4j, type TestNeo4j } from '../../support/neo4j';
import { queryPostgres } from '../../support/postgres';
import { plain, spawnProgram, startTrivium, type Trivium } from '../../support/trivium';
import { openTwinShops } from '../../support/twin-shops';

const INSTALL_MILLIS = 900_000;
const OTHER_STORES = ['docs', 'net'];
const fileOf = (name: string) => join(import.meta.dirname, 'clients', name);

let trivium: Trivium;
let mongo: TestMongo;
let neo4j: TestNeo4j;
let doorUrl: string;
let directUrl: string;

beforeAll(async () => {
  [trivium, mongo, neo4j] = await Promise.all([startTrivium(), startMongo(), startNeo4j()]);
  directUrl = await openTwinShops(trivium);
  await mongo.client.db('door').dropDatabase();
  await mongo.client
    .db('door')
    .collection('stop')
    .insertMany([
      { name: 'Ash', zone: 1 },
      { name: 'Birch', zone: 2 },
    ]);
  await neo4j.clear();
  await neo4j.run(`CREATE (:stop {name: 'Ash', zone: 1}), (:stop {name: 'Birch', zone: 2})`);
  await trivium.client.batch([
    `CREATE SOURCE docs TYPE 'mongodb' OPTIONS (url '${mongo.url('door')}')`,
    `CREATE SOURCE net TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`,
    // The same name as the direct login's, so that owners compare.
    `CREATE USER trivium PASSWORD 'sesame' ADMIN`,
  ]);
  doorUrl = trivium.pgUrl('trivium:sesame');
}, INSTALL_MILLIS);

afterAll(async () => {
  await trivium.stop();
  await Promise.all([mongo.stop(), neo4j.stop()]);
});

async function expectSame(work: (url: string) => Promise<unknown>, proof: RegExp): Promise<void> {
  const expected = await work(directUrl);
  expect(JSON.stringify(expected)).toMatch(proof);
  expect(await work(doorUrl)).toEqual(expected);
}

const python = (client: string) => (args: string[]) =>
  runPython('postgres', [fileOf('python_work.py'), client, ...args]);

describe.each([
  ['psycopg', python('psycopg'), /23503/],
  ['asyncpg', python('asyncpg'), /23505/],
  ['SQLAlchemy', python('sqlalchemy'), /Who buys/],
  ['pandas', python('pandas'), /n300/],
  ['pgjdbc', (args: string[]) => runJava('postgres', [fileOf('Work.java'), ...args]), /23502/],
  ['pgx', (args: string[]) => runGo(fileOf('work.go'), args), /42703/],
])('%s', { timeout: INSTALL_MILLIS }, (_, run, proof) => {
  test('sees what it sees on PostgreSQL', () => expectSame((url) => run([url]), proof));

  test.each(OTHER_STORES)('lists, writes and reads %s', async (schema) => {
    const words = (await run([doorUrl, schema])).match(/\w+/g);
    expect(words).toEqual(['stop', 'Birch', '2', 'Cedar', '3']);
  });
});

describe('psql', () => {
  async function psql(url: string, ...commands: string[]): Promise<string> {
    const args = ['-X', '-v', 'ON_ERROR_STOP=1', url, ...commands.flatMap((command) => ['-c', command])];
    return runProgram(await postgresProgram('psql'), args, { env: { PGCLIENTENCODING: 'UTF8' } });
  }

  test.each([
    [String.raw`\dn shop`, /trivium/],
    [String.raw`\dt shop.*`, /customers/],
    [String.raw`\di shop.*`, /by_customer/],
    [String.raw`\d shop.orders`, /ON DELETE CASCADE/],
    [String.raw`\d+ shop.customers`, /Referenced by/],
    [String.raw`\d shop.kinds`, /double precision\[\]/],
    [String.raw`\d shop.spending`, /spent/],
    ['SELECT * FROM shop.kinds ORDER BY id', /9223372036854775807/],
    [String.raw`\copy (SELECT * FROM shop.kinds ORDER BY id) TO STDOUT (FORMAT csv, HEADER)`, /instant/],
  ])('%s', (command, proof) => expectSame((url) => psql(url, command), proof));

  test('lists the database and the user', async () => {
    expect(await psql(doorUrl, String.raw`\l`)).toMatch(/^ trivium .* UTF8 .*\n\(1 row\)/m);
    expect(await psql(doorUrl, String.raw`\du`)).toMatch(/^ trivium /m);
  });

  test.each(OTHER_STORES)('describes %s, and copies a file in and out', async (schema) => {
    const folder = mkdtempSync(join(tmpdir(), 'trivium-psql-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    expect(await psql(doorUrl, `\\d ${schema}.stop`)).toMatch(/name +\| text[^]*zone +\| (integer|bigint)/);
    const copied = await psql(
      doorUrl,
      'BEGIN',
      `\\copy ${schema}.stop (name, zone) TO '${folder}/stops.csv' CSV HEADER`,
      `\\copy ${schema}.stop (name, zone) FROM '${folder}/stops.csv' CSV HEADER`,
      `SELECT sum(zone) FROM ${schema}.stop`,
    );
    expect(copied).toMatch(/COPY 2\nCOPY 2\n[^]* 6\n/);
  });

  test('cancels on Ctrl-C', async () => {
    const endless =
      'WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 2000000000) SELECT max(n) FROM t';
    const running = async () => plain(await trivium.client.sql('SELECT count(*) - 1 FROM system.queries'));
    const shell = spawnProgram(await postgresProgram('psql'), ['-X', doorUrl, '-c', endless]);
    await expect.poll(running, { timeout: 30_000 }).toEqual([[1]]);
    await shell.stop('SIGINT');
    expect(shell.output()).toMatch(/ERROR: .*cancelled/);
    await expect.poll(running, { timeout: 30_000 }).toEqual([[0]]);
  });
});

describe('Kysely on node-postgres', () => {
  function open(connectionString: string) {
    const db = new Kysely<Record<string, Record<string, unknown>>>({
      dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString }) }),
    });
    onTestFinished(() => db.destroy());
    return db;
  }

  async function work(url: string) {
    const db = open(url).withSchema('shop');
    const tables = (await db.introspection.getTables()).filter(({ schema }) => schema === 'shop');
    const transaction = await db.startTransaction().execute();
    const written = await transaction
      .insertInto('customers')
      .values([
        { id: 3, name: 'Cyrus' },
        { id: 4, name: 'Di' },
      ])
      .onConflict((conflict) => conflict.column('id').doUpdateSet((eb) => ({ name: eb.ref('excluded.name') })))
      .returning(['id', 'name', 'city'])
      .execute();
    const read = await transaction
      .selectFrom('customers as c')
      .leftJoin('orders as o', 'o.customer_id', 'c.id')
      .select(({ fn }) => ['c.name', fn.count('o.id').as('orders'), fn.max('o.placed').as('last')])
      .where('c.id', 'in', [3, 4])
      .groupBy('c.name')
      .orderBy('c.name')
      .limit(10)
      .execute();
    await transaction.rollback().execute();
    return { tables, written, read, kinds: await db.selectFrom('kinds').selectAll().orderBy('id').execute() };
  }

  test('sees what it sees on PostgreSQL', () => expectSame(work, /Cyrus/));

  test.each(OTHER_STORES)('lists and reads %s', async (schema) => {
    const db = open(doorUrl);
    const [table] = (await db.introspection.getTables()).filter((each) => each.schema === schema);
    expect(table.columns.map(({ name }) => name)).toEqual(expect.arrayContaining(['name', 'zone']));
    expect(await db.selectFrom(`${schema}.stop`).select('name').where('zone', '>', 1).execute()).toEqual([
      { name: 'Birch' },
    ]);
  });
});

describe('postgres_fdw', () => {
  let server: Awaited<ReturnType<typeof startDebianPostgres>>;
  beforeAll(async () => {
    server = await startDebianPostgres();
    await queryPostgres(server.url, 'CREATE EXTENSION postgres_fdw');
  }, INSTALL_MILLIS);
  afterAll(() => server.stop());

  /** Imports a schema, runs the statements, and undoes it all. */
  async function through(url: string, schema: string, ...statements: string[]) {
    const { hostname, port, pathname, username, password } = new URL(url);
    const client = new pg.Client(server.url);
    await client.connect();
    onTestFinished(() => client.end());
    await client.query(`BEGIN;
      CREATE SERVER remote_${port}_${schema} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '${hostname}', port '${port}', dbname '${pathname.slice(1)}');
      CREATE USER MAPPING FOR postgres SERVER remote_${port}_${schema} OPTIONS (user '${username}', password '${password}');
      IMPORT FOREIGN SCHEMA ${schema} FROM SERVER remote_${port}_${schema} INTO public`);
    const results = [];
    for (const text of statements) results.push((await client.query({ text, rowMode: 'array' })).rows);
    await client.query('ROLLBACK');
    return results;
  }

  const work = (url: string) =>
    through(
      url,
      'shop',
      `SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns WHERE table_schema = 'public' ORDER BY 1, 2`,
      'SELECT kinds::text FROM kinds ORDER BY id',
      `SELECT name, count(*), sum(total) FROM customers c JOIN orders o ON o.customer_id = c.id WHERE placed > '2025-02-01' GROUP BY name ORDER BY 3`,
      'SELECT n, (SELECT total FROM orders WHERE id = n) FROM generate_series(1, 3) n',
      `INSERT INTO customers (id, name) VALUES (7, 'Flo'), (8, 'Gil')`,
      `UPDATE customers SET city = 'Rome' WHERE id > 7`,
      'DELETE FROM customers WHERE id = 7',
      'SELECT * FROM customers ORDER BY id',
    );

  test('sees what it sees on PostgreSQL', () => expectSame(work, /Rome/));

  test.each(OTHER_STORES)('imports and reads %s', async (schema) => {
    expect(await through(doorUrl, schema, 'SELECT name FROM stop WHERE zone > 1')).toEqual([[['Birch']]]);
  });
});

describe("DuckDB's ATTACH", { timeout: INSTALL_MILLIS }, () => {
  const attached = (url: string, ...statements: string[]) =>
    runPython('duckdb', [fileOf('duckdb_work.py'), `ATTACH '${url}' AS remote (TYPE postgres)`, ...statements]);
  const work = (url: string) =>
    attached(
      url,
      `SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE schema_name = 'shop' ORDER BY ALL`,
      'SELECT COLUMNS(* EXCLUDE (grid))::varchar FROM remote.shop.kinds ORDER BY id',
      `SELECT name, sum(total) FROM remote.shop.customers c JOIN remote.shop.orders o ON o.customer_id = c.id WHERE placed > '2025-02-01' GROUP BY ALL ORDER BY ALL`,
      'SELECT count(*) FROM remote.shop.orders',
      'BEGIN',
      `INSERT INTO remote.shop.customers SELECT 10 + n, 'n' || n, NULL, NULL FROM range(3) r (n)`,
      'SELECT max(name) FROM remote.shop.customers WHERE id >= 10',
      'ROLLBACK',
    );

  test('sees what it sees on PostgreSQL', () => expectSame(work, /n2/));

  test.each(OTHER_STORES)('reads %s', async (schema) => {
    expect(await attached(doorUrl, `SELECT name FROM remote.${schema}.stop WHERE zone > 1`)).toBe("[]\n[('Birch',)]\n");
  });
});

test('Superset lists the tables, and charts a join of two stores', { timeout: INSTALL_MILLIS }, async () => {
  const home = mkdtempSync(join(tmpdir(), 'trivium-superset-'));
  onTestFinished(() => rmSync(home, { recursive: true }));
  const query =
    'SELECT o.placed, o.total, s.name AS stop FROM shop.orders o JOIN docs.stop s ON s.zone = o.customer_id WHERE o.id <= 40';
  const env = { SUPERSET_HOME: home, SUPERSET_SECRET_KEY: randomUUID() };
  const printed = await runPython('superset', [fileOf('superset_work.py'), doorUrl, query], { env });
  const { tables, bars } = JSON.parse(printed.trim().split('\n').at(-1));
  expect(tables).toMatchObject({
    docs: ['stop'],
    net: ['stop'],
    shop: ['customers', 'kinds', 'notes', 'orders', 'spending'],
  });
  expect(bars.map(({ month, stop, total }) => [new Date(month).getUTCMonth(), stop, total])).toEqual([
    [0, 'Ash', 206.25],
    [0, 'Birch', 181.25],
    [1, 'Birch', 177.5],
    [1, 'Ash', 135],
  ]);
});
