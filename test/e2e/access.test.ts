import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, spawnCli, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let admin: PrismClient;
let ann: PrismClient;

const denied = { code: 'PERMISSION_DENIED', sqlState: '42501' };

beforeAll(async () => {
  trivium = await startTrivium();
  admin = trivium.client;
  await admin.batch([
    'CREATE NAMESPACE open',
    'CREATE NAMESPACE closed',
    'CREATE DOCUMENT NAMESPACE open_docs',
    'CREATE DOCUMENT NAMESPACE closed_docs',
    'CREATE GRAPH NAMESPACE closed_graph',
    'CREATE TABLE open.t (id INT PRIMARY KEY, n INT)',
    'CREATE TABLE closed.salary (id INT PRIMARY KEY, amount INT)',
    'INSERT INTO open.t VALUES (1, 10)',
    'INSERT INTO closed.salary VALUES (1, 999)',
    'CREATE VIEW open.peek AS SELECT * FROM closed.salary',
    'CREATE VIEW closed.constant AS SELECT 1 AS one',
    "CREATE USER ann PASSWORD 'ann''s secret'",
  ]);
  await admin.mongo('db.notes.insertOne({_id: 1})', { namespace: 'open_docs' });
  await admin.mongo('db.diary.insertOne({_id: 1})', { namespace: 'closed_docs' });
  await admin.cypher('CREATE (:Spy {id: 1})', { namespace: 'closed_graph' });
  ann = await trivium.connect({ user: 'ann', password: "ann's secret" });
});
afterAll(() => trivium.stop());

beforeEach(async () => {
  for (const namespace of ['open', 'open_docs']) {
    await admin.batch([
      `REVOKE ALL ON NAMESPACE ${namespace} FROM ann`,
      `GRANT SELECT ON NAMESPACE ${namespace} TO ann`,
    ]);
  }
});

describe('a namespace without a grant', () => {
  test.each([
    ['sql', 'open', 'SELECT * FROM closed.salary'],
    ['sql', 'closed', 'SELECT * FROM salary'],
    ['sql', 'open', 'SELECT * FROM closed.salary WHERE 1 = 0'],
    ['sql', 'open', 'SELECT * FROM t WHERE id IN (SELECT id FROM closed.salary)'],
    ['sql', 'open', 'SELECT * FROM peek'],
    ['sql', 'open', 'SELECT * FROM closed.constant'],
    ['sql', 'open', 'EXPLAIN SELECT * FROM closed.salary'],
    ['sql', 'open', 'SELECT * FROM closed_docs.diary'],
    ['sql', 'open', "SELECT * FROM TABLE(mql('closed_docs', 'db.diary.find({})'))"],
    ['sql', 'open', "SELECT * FROM TABLE(cypher('closed_graph', 'MATCH (s:Spy) RETURN s.id AS id'))"],
    ['mongo', 'closed_docs', 'db.diary.find({})'],
    ['mongo', 'closed', 'db.salary.countDocuments({})'],
    ['mongo', 'open', 'db.peek.find({})'],
    [
      'mongo',
      'open_docs',
      "db.notes.aggregate([{$lookup: {from: {db: 'closed_docs', coll: 'diary'}, localField: '_id', foreignField: '_id', as: 'd'}}])",
    ],
    ['mongo', 'open_docs', "db.notes.aggregate([{$unionWith: {db: 'closed', coll: 'salary'}}])"],
    ['mongo', 'open_docs', "db.notes.aggregate([{$out: {db: 'closed_docs', coll: 'diary'}}])"],
    ['cypher', 'closed_graph', 'MATCH (s) RETURN s'],
    ['cypher', 'closed', 'MATCH (s:salary) RETURN s.amount'],
    ['cypher', 'open', 'USE closed_graph MATCH (s) RETURN s'],
  ] as const)('is closed to %s in %s: %s', async (language, namespace, text) => {
    await expect(ann.execute(text, { language, namespace })).rejects.toMatchObject(denied);
  });

  test('is left out of metadata, system tables and hints', async () => {
    expect(JSON.stringify(plain(await ann.metadata.namespaces()))).not.toContain('closed');
    await expect(ann.metadata.entities('closed')).rejects.toMatchObject(denied);
    for (const table of ['namespaces', 'entities', 'columns']) {
      const shown = JSON.stringify(plain(await ann.sql(`SELECT * FROM system.${table}`)));
      expect(shown).toContain('open');
      expect(shown).not.toMatch(/closed|amount/);
    }
    await expect(ann.sql('SELECT * FROM closet.salary')).rejects.not.toThrow(/closed/);
  });
});

describe('each privilege', () => {
  test.each([
    ['INSERT', 'open', 'sql', 'INSERT INTO t VALUES (2, 20)'],
    ['UPDATE', 'open', 'sql', 'UPDATE t SET n = n + 1 WHERE id = 2'],
    ['UPDATE', 'open', 'mongo', 'db.t.updateOne({id: 2}, {$set: {n: 5}})'],
    ['DELETE', 'open', 'sql', 'DELETE FROM t WHERE id = 2'],
    ['CREATE', 'open', 'sql', 'CREATE TABLE made (id INT)'],
    ['CREATE', 'open', 'sql', 'DROP TABLE made'],
    ['CREATE', 'open', 'sql', 'CREATE VIEW mine AS SELECT id FROM t'],
    ['CREATE', 'open', 'sql', 'CREATE MATERIALIZED VIEW kept AS SELECT id FROM t'],
    ['INSERT', 'open_docs', 'mongo', 'db.notes.insertOne({_id: 2})'],
    ['UPDATE', 'open_docs', 'mongo', 'db.notes.updateOne({_id: 2}, {$set: {a: 1}})'],
    ['DELETE', 'open_docs', 'mongo', 'db.notes.deleteOne({_id: 2})'],
    ['CREATE', 'open_docs', 'mongo', 'db.notes.createIndex({a: 1})'],
  ] as const)('%s on %s is what %s needs for %s', async (privilege, namespace, language, text) => {
    await admin.batch([
      `GRANT ALL ON NAMESPACE ${namespace} TO ann`,
      `REVOKE ${privilege} ON NAMESPACE ${namespace} FROM ann`,
    ]);
    await expect(ann.execute(text, { language, namespace })).rejects.toMatchObject(denied);
    await admin.batch([
      `REVOKE ALL ON NAMESPACE ${namespace} FROM ann`,
      `GRANT SELECT, ${privilege} ON NAMESPACE ${namespace} TO ann`,
    ]);
    await ann.execute(text, { language, namespace });
  });

  test('is checked again for a statement that was prepared and has run', async () => {
    const prepared = await ann.prepare('SELECT n FROM open.t WHERE id = ?');
    expect(plain(await prepared.execute([1]))).toEqual([[10]]);
    await admin.sql('REVOKE SELECT ON NAMESPACE open FROM ann');
    await expect(prepared.execute([1])).rejects.toMatchObject(denied);
  });

  test('to write gives no way to read', async () => {
    await admin.batch(['GRANT ALL ON NAMESPACE open TO ann', 'REVOKE SELECT ON NAMESPACE open FROM ann']);
    expect(plain(await ann.sql('INSERT INTO open.t VALUES (3, 30)'))).toBe(1);
    for (const text of [
      'SELECT n FROM open.t',
      'UPDATE open.t SET n = 0 WHERE n > 20',
      'CREATE TABLE open.copy AS SELECT * FROM open.t',
    ]) {
      await expect(ann.sql(text), text).rejects.toMatchObject(denied);
    }
  });

  test('goes with its namespace, and not to a later one of the same name', async () => {
    await admin.batch([
      'CREATE NAMESPACE brief',
      'GRANT ALL ON NAMESPACE brief TO ann',
      'DROP NAMESPACE brief',
      'CREATE NAMESPACE brief',
    ]);
    await expect(ann.sql('CREATE TABLE brief.t (id INT)')).rejects.toMatchObject(denied);
  });
});

describe('users', () => {
  test.each([
    "CREATE SOURCE s TYPE 'postgres' OPTIONS (url 'postgres://localhost/db')",
    'DROP SOURCE IF EXISTS s',
    'REFRESH SOURCE store',
    'CREATE NAMESPACE hers',
    'DROP NAMESPACE open',
    "CREATE USER bob PASSWORD 'x'",
    "ALTER USER pa PASSWORD 'x'",
    'DROP USER pa',
    'GRANT ALL ON NAMESPACE closed TO ann',
  ])('only an administrator may %s', (text) => expect(ann.sql(text)).rejects.toMatchObject(denied));

  test('change their own password, and lose their sessions when dropped', async () => {
    await admin.sql("CREATE USER bob PASSWORD 'first'");
    const bob = await trivium.connect({ user: 'bob', password: 'first' });
    await bob.sql("ALTER USER bob PASSWORD 'second'");
    await expect(trivium.connect({ user: 'bob', password: 'first' })).rejects.toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    await trivium.connect({ user: 'bob', password: 'second' });
    await admin.sql('DROP USER bob');
    await expect(bob.sql('SELECT 1')).rejects.toMatchObject(denied);
  });

  test.each([
    ['ann', ''],
    ['nobody', ''],
    ['pa', 'guess'],
  ])('%s cannot log in with "%s"', (user, password) =>
    expect(trivium.connect({ user, password })).rejects.toMatchObject({ code: 'AUTHENTICATION_FAILED' }),
  );

  test('an empty password keeps the gateway on loopback', async () => {
    const [catalog, store] = [await trivium.databaseUrl('other_catalog'), await trivium.databaseUrl('other_store')];
    const gateway = spawnCli(
      [
        'gateway',
        '--host',
        '0.0.0.0',
        '--port',
        '0',
        '--http-port',
        '0',
        '--socket',
        'none',
        '--data-dir',
        `${trivium.folder}/other`,
      ],
      {
        TRIVIUM_CATALOG_URL: catalog,
        TRIVIUM_STORE_URL: store,
        TRIVIUM_SECRET_KEY: 'a key for this test only',
      },
    );
    expect(await gateway.exited).not.toBe(0);
    expect(gateway.output()).toMatch(/beyond loopback.*"pa"/);
  });
});

test('secrets appear in no table, plan, error or log', async () => {
  const url = await trivium.databaseUrl('crm');
  const secret = new URL(url).password;
  await queryPostgres(url, 'CREATE TABLE people (id int)');
  await admin.sql(`CREATE SOURCE crm TYPE 'postgres' OPTIONS (url '${url}')`);
  const failure = await admin.sql(`CREATE SOURCE bad TYPE 'postgres' OPTIONS (url '${url}_missing')`).catch(String);
  expect(failure).toContain('crm_missing');

  const shown: unknown[] = [failure, trivium.output()];
  for (const text of [
    'SELECT * FROM system.sources',
    'SELECT * FROM system.queries',
    'EXPLAIN ANALYZE SELECT * FROM crm.people',
  ]) {
    shown.push(plain(await admin.sql(text)));
  }
  const catalog = await trivium.databaseUrl('catalog');
  for (const table of ['sources', 'users'])
    shown.push(await queryPostgres(catalog, `SELECT t::text FROM trivium_catalog.${table} t`));
  expect(JSON.stringify(shown)).toMatch(/crm.*scrypt/s);
  expect(JSON.stringify(shown)).not.toMatch(new RegExp(`${secret}|s secret`));
});
