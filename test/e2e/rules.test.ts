import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Cluster } from '../support/cluster';
import { queryPostgres } from '../support/postgres';
import { plain, sorted, startTrivium, type Trivium } from '../support/trivium';

const files = mkdtempSync(join(tmpdir(), 'trivium-rules-'));
let trivium: Trivium;
let ann: PrismClient;

const languageOf = (text: string) =>
  text.startsWith('db.')
    ? 'mongo'
    : /^(PROFILE |EXPLAIN )?(MATCH|MERGE \(|CREATE \(|CALL|UNWIND)/.test(text)
      ? 'cypher'
      : 'sql';
const run = (namespace: string, text: string, client = ann) =>
  client.execute(text, { language: languageOf(text), namespace }).then(plain, (error) => error.code);
const admin = (...statements: string[]) => trivium.client.batch(statements);
const asAdmin = (namespace: string, text: string) => run(namespace, text, trivium.client);

/** Each step is a statement of ann's, with its rows, its count or the code of its error. */
async function expectSteps(namespace: string, steps: readonly (readonly [string, unknown])[]) {
  for (const [text, expected] of steps) expect.soft(await run(namespace, text), text).toEqual(expected);
}

const DENIED = 'PERMISSION_DENIED';
const stores = ['hr', 'docs', 'net'];

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--files-root', files] });
  const url = await trivium.databaseUrl('hr');
  await queryPostgres(
    url,
    `CREATE TABLE staff (k int PRIMARY KEY, team text, pay int CHECK (pay >= 0), password text);
     INSERT INTO staff VALUES (1, 'eu', 10, 'hush-1'), (2, 'eu', 20, 'hush-2');
     INSERT INTO staff SELECT n, 'us', 0, 'hush' FROM generate_series(3, 7777) n; CREATE TABLE hush_plans (n int); ANALYZE`,
  );
  await admin(
    `CREATE SOURCE hr TYPE 'postgres' OPTIONS (url '${url}')`,
    'CREATE DOCUMENT NAMESPACE docs',
    'CREATE GRAPH NAMESPACE net',
    'CREATE NAMESPACE own',
    'CREATE DOCUMENT NAMESPACE scratch',
    "CREATE USER ann PASSWORD 'secret'",
    'CREATE ROLE eu',
    'GRANT eu TO ann',
    'GRANT ALL ON NAMESPACE own TO ann',
    'GRANT ALL ON NAMESPACE scratch TO ann',
  );
  const people = [
    "k: 1, team: 'eu', pay: 10, password: 'hush-1'",
    "k: 2, team: 'eu', pay: 20, password: 'hush-2'",
    "k: 3, team: 'us', pay: 0, password: 'hush', hush_field: 1",
  ];
  await asAdmin('docs', `db.staff.insertMany([${people.map((each, id) => `{_id: ${id}, ${each}}`)}])`);
  const [first, second, third] = people.map((each) => `(:staff {${each}})`);
  await asAdmin('net', `CREATE ${first}-[:knows]->${third}-[:knows]->${second}, (:hush_label {k: 9})`);
  for (const namespace of stores)
    await admin(
      `GRANT SELECT (k, team, pay${namespace === 'docs' ? ', _id' : ''}), UPDATE (team, pay), INSERT (k, team), DELETE ON ${namespace}.staff TO eu`,
      `CREATE POLICY own_team ON ${namespace}.staff TO eu USING (team = 'eu')`,
    );
  await admin('GRANT ALL ON TABLE net.knows TO eu');
  ann = await trivium.connect({ user: 'ann', password: 'secret' });
});
afterAll(async () => {
  await trivium.stop();
  rmSync(files, { recursive: true });
});

describe.each(stores)('in %s', (namespace) => {
  test('no copy holds more than the user sees', async () => {
    const visible = [
      [1, 'eu', 10],
      [2, 'eu', 20],
    ];
    await ann.sql(`CREATE TABLE own.copied AS SELECT * FROM ${namespace}.staff`);
    await ann.sql(`CREATE MATERIALIZED VIEW own.kept AS SELECT k, team, pay FROM ${namespace}.staff`);
    await ann.sql(`CREATE VIEW own.lent SECURITY DEFINER AS SELECT k, team, pay FROM ${namespace}.staff`);
    await admin('REFRESH MATERIALIZED VIEW own.kept');
    await ann.mongo(`db.staff.aggregate([{$out: {db: 'scratch', coll: 'piped'}}])`, { namespace });
    for (const name of ['own.copied', 'own.kept', 'own.lent', 'scratch.piped']) {
      expect(await asAdmin('own', `SELECT k, team, pay FROM ${name} ORDER BY k`), name).toEqual(visible);
      expect(JSON.stringify(await asAdmin('own', `SELECT * FROM ${name}`)), name).not.toContain('hush');
    }
    await admin('DROP TABLE own.copied', 'DROP MATERIALIZED VIEW own.kept', 'DROP VIEW own.lent');
  });

  test('a write obeys USING, WITH CHECK and the column grants, in every language', async () => {
    // A table has a fixed set of columns, of which the hidden ones seem not to be.
    const noColumn = namespace === 'hr' ? 'UNKNOWN_COLUMN' : DENIED;
    const steps = [
      ['SELECT password FROM staff', 'UNKNOWN_COLUMN'],
      ["UPDATE staff SET pay = 1 WHERE password = 'hush-1'", 'UNKNOWN_COLUMN'],
      ['UPDATE staff SET pay = 5 WHERE k = 3', 0],
      ['DELETE FROM staff WHERE k = 3', 0],
      ["UPDATE staff SET team = 'us' WHERE k = 1", DENIED],
      ["UPDATE staff SET password = 'mine'", noColumn],
      ["INSERT INTO staff (k, team) VALUES (8001, 'eu'), (8002, 'us')", DENIED],
      ['INSERT INTO staff (k) VALUES (8001)', DENIED],
      ["db.staff.insertOne({k: 8001, team: 'us'})", DENIED],
      ["db.staff.updateOne({k: 1}, {$set: {team: 'us'}})", DENIED],
      ['db.staff.updateOne({k: 1}, {$unset: {team: 1}})', DENIED],
      ["db.staff.updateOne({k: 1}, {$set: {password: 'mine'}})", noColumn],
      ["db.staff.updateOne({k: 8001}, {$set: {team: 'us'}}, {upsert: true})", DENIED],
      ["CREATE (:staff {k: 8001, team: 'us'})", DENIED],
      ["MATCH (s:staff {k: 1}) SET s.team = 'us'", DENIED],
      ["MATCH (s:staff {k: 1}) SET s.password = 'mine'", noColumn],
      ['MATCH (s:staff {k: 1}) SET s.pay = s.pay + 1 RETURN s.pay, s.password', [[11, null]]],
      ['db.staff.findOneAndUpdate({k: 1}, {$inc: {pay: 1}}, {projection: {_id: 0}})', [{ k: 1, team: 'eu', pay: 11 }]],
      ['UPDATE staff SET pay = 10 WHERE k = 1', 1],
      ["INSERT INTO staff (k, team) VALUES (8001, 'eu')", 1],
      ['DELETE FROM staff WHERE k > 2', 1],
      ['TRUNCATE TABLE staff', DENIED],
    ] as const;
    // MQL writes no graph.
    await expectSteps(
      namespace,
      steps.filter(([text]) => namespace !== 'net' || !text.startsWith('db.')),
    );
    expect(
      await asAdmin(namespace, 'SELECT k, team, pay, password FROM staff WHERE k < 4 OR k > 8000 ORDER BY k'),
    ).toEqual([
      [1, 'eu', 10, 'hush-1'],
      [2, 'eu', 20, 'hush-2'],
      [3, 'us', 0, 'hush'],
    ]);
  });

  test('no error, plan or listing tells of what is hidden', async () => {
    for (const text of [
      'SELECT passwor FROM staff',
      'SELECT hush_fiel FROM staff',
      'SELECT * FROM hush_plan',
      'SELECT CAST(team || k AS int) FROM staff',
      'UPDATE staff SET pay = -pay RETURNING *',
      'SHOW CREATE TABLE staff',
      'SHOW COLUMNS FROM staff',
      'SHOW TABLES',
      'EXPLAIN SELECT * FROM staff',
      'EXPLAIN ANALYZE SELECT count(*) FROM staff',
      'EXPLAIN MATCH (s:staff) RETURN s.k',
      'PROFILE MATCH (s:staff) RETURN count(s)',
      'db.staff.find({}).explain()',
      'db.staff.stats()',
      'db.staff.getIndexes()',
      'db.getCollectionNames()',
      'db.staff.aggregate([{$collStats: {count: {}}}])',
      "db.staff.aggregate([{$project: {x: {$toDate: '$password'}}}])",
      'CALL db.labels()',
      'CALL db.propertyKeys()',
      'CALL db.schema.visualization()',
      'MATCH (n) RETURN n, labels(n)',
    ]) {
      await ann.sql('BEGIN');
      const outcome = await ann.execute(text, { language: languageOf(text), namespace }).then(plain, String);
      await ann.sql('ROLLBACK');
      expect
        .soft(JSON.stringify(outcome).replace(/hush_(fiel|plan)\b/g, ''), text)
        .not.toMatch(/hush|password\b|7777|estimated ?rows/i);
    }
  });
});

test('nor does a catalog of any door', async () => {
  const api = async (name: string, body: object, token = '') => {
    const headers = { 'content-type': 'application/json', authorization: `Bearer ${token}` };
    const request = { method: 'POST', headers, body: JSON.stringify(body) };
    return (await fetch(`http://127.0.0.1:${trivium.httpPort}/api/${name}`, request)).json();
  };
  const { token } = (await api('login', { user: 'ann', password: 'secret' })) as { token: string };
  const text = 'SELECT  FROM staff';
  const listings: unknown[] = [
    plain(
      await ann.sql('SELECT * FROM information_schema.columns WHERE table_schema <> ?', { parameters: ['system'] }),
    ),
    await queryPostgres(
      trivium.pgUrl('ann:secret'),
      `SELECT relname, reltuples, attname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_attribute a ON attrelid = c.oid
       JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE nspname IN ('hr', 'docs', 'net')`,
    ),
  ];
  for (const namespace of stores)
    listings.push(
      [await api('entities', { namespace }, token), await api('columns', { namespace, entity: 'staff' }, token)],
      await api('advise', { language: 'sql', namespace, text, cursor: 7 }, token),
    );
  for (const listing of listings.map((each) => JSON.stringify(each))) {
    expect.soft(listing).toContain('"pay"');
    expect.soft(listing).not.toMatch(/hush|"password"|7777/);
  }
});

test('what a source would do unseen is refused, even with every grant on the namespace', async () => {
  await admin(...stores.map((namespace) => `GRANT ALL ON NAMESPACE ${namespace} TO ann`));
  await expectSteps('hr', [
    ["SELECT * FROM TABLE(native('hr', 'SELECT * FROM staff'))", DENIED],
    ['ALTER TABLE staff RENAME TO free', DENIED],
    ['ALTER TABLE staff ALTER COLUMN password SET DATA TYPE int', DENIED],
    ['DROP TABLE staff', DENIED],
    ['DROP POLICY own_team ON staff', DENIED],
    ["INSERT INTO staff VALUES (3, 'eu', 1, '') ON CONFLICT (k) DO UPDATE SET team = 'eu' RETURNING password", DENIED],
    ['SELECT count(*) FROM "STAFF"', [[2]]],
    ['SELECT count(*) FROM (SELECT k FROM staff FOR UPDATE) s', [[2]]],
    ['SELECT * FROM system.policies', []],
  ]);
  await expectSteps('docs', [
    ["db.staff.renameCollection('free')", DENIED],
    ['db.staff.drop()', DENIED],
    ["db.staff.aggregate([{$out: 'staff'}])", []],
    ["db.staff.aggregate([{$set: {team: 'us'}}, {$merge: 'staff'}])", DENIED],
    ["db.staff.replaceOne({_id: 2}, {team: 'eu'}, {upsert: true})", 'DUPLICATE_KEY'],
    ["db.createView('through', 'staff', [])", 1],
    ['db.through.distinct("k")', [{ values: [1, 2] }]],
  ]);
  await expectSteps('net', [
    ['MATCH (a {k: 1})-[*]-(b) RETURN b.k', []],
    ['SELECT count(*) FROM knows', [[0]]],
    ['MATCH (s:staff {k: 1}) REMOVE s:staff', 'NOT_SUPPORTED'],
    ['MATCH (s:staff {k: 1}) DETACH DELETE s', 'CONSTRAINT_VIOLATION'],
  ]);
  expect(await asAdmin('docs', 'SELECT count(*) FROM staff')).toEqual([[3]]);
  await admin(...stores.map((namespace) => `REVOKE ALL ON NAMESPACE ${namespace} FROM ann`));
});

test('Cypher writes a graph under rules with all its types', async () => {
  const values =
    "[datetime('2024-03-01T10:00:00.000000001[Europe/Oslo]'), point({x: 1, y: 2}), duration('P1DT2S'), 1.0]";
  await expectSteps('net', [
    [
      `UNWIND range(0, 3) AS n CREATE (a:staff {k: 10 + n, team: 'eu'})-[r:knows {n: n, v: ${values}[n]}]->(:staff {k: 20 + n, team: 'eu'})
       WITH a MATCH (a)-[r]->(b) RETURN b.k - a.k, r.v = ${values}[a.k - 10]`,
      Array(4).fill([10, true]),
    ],
    ['MATCH (a:staff) WHERE a.k >= 10 DETACH DELETE a', 12],
  ]);
});

test('COPY goes by the rules, and a file is no way round its own', async () => {
  writeFileSync(join(files, 'people.csv'), 'k,team\n9001,eu\n9002,us\n');
  await admin(`CREATE SOURCE folder TYPE 'files' OPTIONS (path '${files}')`, 'GRANT ALL ON NAMESPACE folder TO ann');
  await ann.sql("COPY hr.staff TO 'out.csv'");
  expect(readFileSync(join(files, 'out.csv'), 'utf8').trim().split('\n').sort()).toEqual([
    '1,eu,10',
    '2,eu,20',
    'k,team,pay',
  ]);
  await ann.sql('CREATE TABLE own.loaded (k INT, team TEXT)');
  await expectSteps('own', [["COPY hr.staff (k, team) FROM 'people.csv' (HEADER)", DENIED]]);
  await admin("CREATE POLICY own_team ON folder.people USING (team = 'eu')");
  await expectSteps('own', [
    ['SELECT k FROM folder.people', [[9001]]],
    ["COPY loaded FROM 'people.csv' (HEADER)", DENIED],
    ["COPY loaded TO 'people.csv'", DENIED],
  ]);
});

test('a SECURITY DEFINER view masks a column, and lends no more than it shows', async () => {
  await admin(
    'CREATE NAMESPACE safe',
    `CREATE VIEW safe.staff SECURITY DEFINER AS
       SELECT k, pay, substring(password FROM 1 FOR 2) AS hint, current_user AS reader FROM hr.staff WHERE pay > 0`,
    'CREATE VIEW safe.plain AS SELECT password FROM hr.staff',
    'GRANT SELECT ON NAMESPACE safe TO eu',
  );
  await expectSteps('safe', [
    ['SELECT hint, reader FROM staff WHERE 100 / pay > 5', [['hu', 'ann']]],
    ['db.staff.find({k: 1})', [{ k: 1, pay: 10, hint: 'hu', reader: 'ann' }]],
    ['SELECT * FROM plain', 'UNKNOWN_COLUMN'],
    ['DELETE FROM staff', DENIED],
  ]);
});

test("a sum is not taken ahead of a policy's subquery, where its overflow would tell of a hidden row", async () => {
  await admin(
    'CREATE TABLE amounts AS SELECT 1 + n % 2 AS k, CASE n % 2 WHEN 0 THEN 1e0 ELSE 1e308 END AS amount FROM generate_series(1, 20000) AS s (n)',
    'GRANT SELECT ON amounts TO ann',
    'CREATE POLICY few ON amounts USING (k IN (SELECT k FROM hr.staff WHERE pay = 10))',
  );
  await expectSteps('public', [['SELECT k, sum(amount) FROM amounts GROUP BY k', [[1, 10_000]]]]);
});

test('policies combine by command, as in PostgreSQL', async () => {
  await admin(
    'CREATE TABLE posts (k INT PRIMARY KEY, author TEXT, shown BOOLEAN)',
    "INSERT INTO posts VALUES (1, 'ann', false), (2, 'bob', true), (3, 'bob', false)",
    'GRANT ALL ON posts TO ann',
    'CREATE POLICY never ON posts AS RESTRICTIVE USING (k < 9)',
  );
  await expectSteps('public', [['SELECT k FROM posts', []]]);
  await admin(
    'CREATE POLICY reading ON posts FOR SELECT USING (shown OR author = current_user)',
    'CREATE POLICY editing ON posts FOR UPDATE USING (author = current_user) WITH CHECK (NOT shown)',
    'CREATE POLICY posting ON posts FOR INSERT WITH CHECK (author = current_user)',
  );
  await expectSteps('public', [
    ['SELECT k FROM posts ORDER BY k', [[1], [2]]],
    ['UPDATE posts SET shown = false', 1],
    ['UPDATE posts SET shown = true', DENIED],
    ['DELETE FROM posts', 0],
    ["INSERT INTO posts VALUES (4, 'ann', true)", 1],
    ["INSERT INTO posts VALUES (9, 'ann', true)", DENIED],
    ["INSERT INTO posts VALUES (5, 'bob', true)", DENIED],
  ]);
  expect(
    sorted(await asAdmin('public', "SELECT name, command, permissive FROM system.policies WHERE entity = 'posts'")),
  ).toEqual([
    ['editing', 'UPDATE', true],
    ['never', 'ALL', false],
    ['posting', 'INSERT', true],
    ['reading', 'SELECT', true],
  ]);
});

test('a renamed or re-created entity keeps its policy, and only a renamed one its grants', async () => {
  await admin('ALTER TABLE posts RENAME TO articles');
  await expectSteps('public', [['SELECT count(*) FROM articles', [[3]]]]);
  expect(await asAdmin('public', 'ALTER TABLE articles RENAME COLUMN shown TO open')).toBe('OBJECT_IN_USE');
  await admin(
    'DROP TABLE articles',
    'CREATE TABLE articles (k INT, author TEXT, shown BOOLEAN)',
    "INSERT INTO articles VALUES (1, 'bob', false), (2, 'bob', true)",
  );
  await expectSteps('public', [['SELECT k FROM articles', DENIED]]);
  await admin('GRANT SELECT ON articles TO ann');
  await expectSteps('public', [['SELECT k FROM articles', [[2]]]]);
});

test('a change reaches prepared statements and open results, on every gateway', async ({ onTestFinished }) => {
  const url = await trivium.databaseUrl('pair');
  const cluster = new Cluster({ catalog: url, store: url }, ['postgres'], 2);
  onTestFinished(() => cluster.stop());
  await cluster.start();
  const here = await cluster.connect();
  await here.batch([
    'CREATE TABLE t AS SELECT n FROM generate_series(1, 5000) AS s (n)',
    "CREATE USER bo PASSWORD 'secret'",
    'CREATE ROLE few',
    'GRANT SELECT ON t TO bo',
  ]);
  const there = await cluster.connect({ user: 'bo', password: 'secret' }, 'gateway 2');
  const statement = await there.prepare('SELECT count(*) FROM t');
  const becomes = (expected: unknown) =>
    expect.poll(() => statement.execute([]).then(plain, (error) => error.code), { timeout: 20_000 }).toEqual(expected);
  await becomes([[5000]]);
  const pages = there.stream('SELECT n FROM t', { fetchSize: 10 });
  await pages.next();

  await here.sql("CREATE POLICY p ON t USING (n <= 10 OR pg_has_role('few', 'MEMBER') AND n <= 20)");
  await becomes([[10]]);
  await expect(Readable.from(pages).toArray()).rejects.toMatchObject({ code: DENIED });
  for (const [change, expected] of [
    ['GRANT few TO bo', [[20]]],
    ['ALTER POLICY p ON t USING (n <= 30)', [[30]]],
    ['DROP POLICY p ON t', [[5000]]],
    ['REVOKE SELECT ON t FROM bo', DENIED],
  ] as const) {
    await here.sql(change);
    await becomes(expected);
  }
});
