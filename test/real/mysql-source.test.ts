import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { adapter } from '@trivium/adapter-mysql';
import type { Backend } from '@trivium/contracts';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Engine, sourceEngine } from '../e2e/operators/engines';
import { testOperators } from '../e2e/operators/suite';
import { bothWays } from '../support/both-ways';
import { runProgram } from '../support/clients';
import { mysqlProducts, queryMysql, startMysql, type TestMysql } from '../support/mysql';
import { analyze, movedFrom } from '../support/optimiser/moved';
import { plain, spawnCli, startTrivium, type Trivium } from '../support/trivium';

const folder = mkdtempSync(join(tmpdir(), 'trivium-mysql-tls-'));
const [certificate, key] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];

/** No answer may depend on these. */
const HOSTILE_DEFAULTS = [
  '--sql-mode=ANSI,NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH,NO_UNSIGNED_SUBTRACTION',
  '--default-time-zone=+05:30',
];

const SCHEMA = `
  SET sql_mode = '';
  CREATE TABLE team (id int PRIMARY KEY, name varchar(20) CHARACTER SET latin1);
  CREATE TABLE person (id int unsigned PRIMARY KEY, name varchar(20), team int, pay decimal(8, 2), INDEX (name),
    CONSTRAINT member FOREIGN KEY (team) REFERENCES team (id));
  INSERT INTO team VALUES (1, 'Zoë'), (2, 'zoe'), (3, NULL);
  INSERT INTO person VALUES (1, 'ann', 1, 10.50), (2, 'Ann', 1, 20), (3, 'ann ', 2, NULL), (4, 'änn', NULL, 5), (5, 'a\\\\b''', 2, 1);
  CREATE TABLE odd (id int PRIMARY KEY, huge bigint unsigned, yes tinyint(1), one bit(1), bits bit(12), size enum('small', 'large'),
    tags set('a', 'b'), doc json, day date, moment timestamp(3) NULL, fixed char(4), f float, y year, bytes varbinary(4));
  INSERT INTO odd VALUES
    (1, 18446744073709551615, 2, 1, 2049, 'large', 'b,a', '{"a": [1, 2]}', '0000-00-00', '2024-01-01 05:30:00.125', 'ab', 0.1, 2024, x'00ff'),
    (2, 0, 0, 0, 0, 'small', '', 'null', '2024-02-29', '0000-00-00 00:00:00', '', 16777216, 0, '');
  CREATE TABLE digit (d int); INSERT INTO digit VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
  CREATE TABLE big (id int PRIMARY KEY, label varchar(20), INDEX (label))
    SELECT id, concat('row ', id) AS label
    FROM (SELECT a.d + 10 * b.d + 100 * c.d + 1000 * e.d AS id FROM digit a, digit b, digit c, digit e) ids;
  CREATE TABLE heap (id int) ENGINE = MyISAM;
  ANALYZE TABLE big`;

let trivium: Trivium;
beforeAll(async () => {
  const selfSigned =
    'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost';
  await runProgram('openssl', [...selfSigned.split(' '), '-out', certificate, '-keyout', key]);
  trivium = await startTrivium();
});
afterAll(async () => {
  await trivium?.stop();
  rmSync(folder, { recursive: true });
});

describe.each(mysqlProducts)('%s', (product) => {
  const source = product.toLowerCase();
  let server: TestMysql, url: string, ways: Awaited<ReturnType<typeof bothWays>>;
  const native = (sql: string) => queryMysql(url, sql);
  const connect = (options = {}) => trivium.connect({ namespace: source, ...options });

  beforeAll(async () => {
    server = await startMysql(product, [...HOSTILE_DEFAULTS, `--ssl-cert=${certificate}`, `--ssl-key=${key}`]);
    url = await server.createDatabase();
    await native(SCHEMA);
    await trivium.client.sql(`CREATE SOURCE ${source} TYPE 'mysql' OPTIONS (url '${url}')`);
    ways = await bothWays(trivium, source);
  });
  afterAll(() => server?.stop());

  // prettier-ignore
  test.each<[string, unknown[]]>([
    ["SELECT id FROM person WHERE name = 'ann'", [[1]]],
    ["SELECT id FROM person WHERE name IN ('Ann', 'ann ') OR name LIKE 'ä%'", [[2], [3], [4]]],
    ["SELECT id FROM person WHERE name = 'a\\b'''", [[5]]],
    ['SELECT count(DISTINCT name), min(name), max(name) FROM person', [[5, 'Ann', 'änn']]],
    ["SELECT id FROM team WHERE name = 'zoe' OR name = '🚀'", [[2]]],
    ['SELECT id FROM person ORDER BY pay, id', [[5], [4], [1], [2], [3]]],
    ['SELECT id FROM person ORDER BY pay DESC LIMIT 2', [[3], [2]]],
    ["SELECT id - 5, id / 2, name || '!' FROM person WHERE id = 3", [[-2, 1, 'ann !']]],
    ['SELECT p.id, t.id FROM person p FULL JOIN team t ON p.team = t.id WHERE p.id IS NULL OR t.id IS NULL', [[4, null], [null, 3]]],
    ['SELECT id, rank() OVER (PARTITION BY team ORDER BY name) FROM person WHERE team = 1 ORDER BY id', [[1, 2], [2, 1]]],
    ['SELECT huge, yes, one, bits, y, fixed FROM odd ORDER BY id', [['18446744073709551615', true, true, 2049, 2024, 'ab'], ['0', false, false, 0, 0, '']]],
    ['SELECT size, tags FROM odd ORDER BY size', [['small', ''], ['large', 'a,b']]],
    ['SELECT o.doc.a[2] FROM odd o WHERE id = 1', [[2]]],
    ['SELECT id FROM odd WHERE "day" IS NULL', [[1]]],
    ["SELECT id FROM odd WHERE moment = TIMESTAMP '2024-01-01 00:00:00.125'", [[1]]],
    ['SELECT id FROM odd WHERE moment IS NULL AND f = 16777216', [[2]]],
    ["mongo: db.person.find({name: 'Ann'}, {_id: 0, id: 1})", [{ id: 2 }]],
    ["cypher: MATCH (p:person)-->(t:team {name: 'Zoë'}) RETURN p.name", [['Ann'], ['ann']]],
  ])('%s', async (statement, rows) => expect(await ways.same(statement)).toEqual(rows));

  test.each([
    ['SELECT id / (id - id) FROM person', 'DIVISION_BY_ZERO'],
    ['SELECT team * 2147483647 FROM person', 'NUMERIC_OVERFLOW'],
    ["INSERT INTO person VALUES (1, 'again', 1, 1)", 'DUPLICATE_KEY'],
    ['UPDATE person SET team = 9', 'CONSTRAINT_VIOLATION'],
    ['INSERT INTO heap VALUES (1)', 'NOT_ATOMIC'],
  ])('%s fails', (statement, code) => expect(ways.on(statement)).rejects.toMatchObject({ code }));

  test('runs joins, groups, windows and top-N itself', async () => {
    const sql = `SELECT t.name, sum(pay), rank() OVER (ORDER BY sum(pay)) FROM person p JOIN team t ON t.id = p.team
      WHERE p.name <> 'x' GROUP BY t.name ORDER BY 1 LIMIT 1`;
    expect(await analyze(await connect(), sql)).toMatchObject([{ source, actual: { rows: 1 } }]);
  });

  test('takes join keys, and finds a text by its index', async () => {
    const client = await connect();
    const sql =
      "SELECT id FROM big JOIN (VALUES ('row 7'), ('ROW 8')) v(label) USING (label) WHERE upper(v.label) <> ''";
    await client.sql(`CREATE TABLE public.${source}_keys AS SELECT * FROM (VALUES ('row 7'), ('ROW 8')) v(label)`);
    expect(await ways.same(sql)).toEqual([[7]]);
    const keyed = await movedFrom(client, source, `SELECT id FROM big JOIN public.${source}_keys USING (label)`);
    const looked = await movedFrom(client, source, "SELECT id FROM big WHERE label = 'row 7'");
    for (const { rows, native: text } of [keyed, looked]) {
      expect(rows).toBe(1);
      const [[plan]] = await native(`SET NAMES utf8mb4; EXPLAIN FORMAT = JSON ${text}`);
      expect(plan).toMatch(/"access_type": "(ref|range)"/);
    }
  });

  test('creates, changes and drops a table', async () => {
    await ways.on(
      `CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT DEFAULT 'it''s', a INTEGER CHECK (a > 0), b INTEGER, at TIMESTAMPTZ)`,
    );
    await ways.on("INSERT INTO note (id, a, b, at) VALUES (1, 1, 2, TIMESTAMP '2024-01-01 00:00:00')");
    await ways.on('INSERT INTO note (id, body, a, b) VALUES (?, ?, 3, 4)', [2, "\\'; --\0🚀"]);
    expect(await ways.on('UPDATE note SET a = b, b = a')).toBe(2);
    await expect(ways.on('UPDATE note SET a = 0')).rejects.toMatchObject({ code: 'CONSTRAINT_VIOLATION' });
    await ways.on('ALTER TABLE note ADD COLUMN c DECIMAL(5, 2) DEFAULT 1.5');
    await ways.on('CREATE INDEX by_a ON note (a)');
    expect(await native('SELECT id, body, a, b, at, c FROM note ORDER BY id')).toEqual([
      ['1', "it's", '2', '1', '2024-01-01 05:30:00.000000', '1.50'],
      ['2', "\\'; --\0🚀", '4', '3', null, '1.50'],
    ]);
    await ways.on('mongo: db.note.updateOne({id: 1}, {$inc: {a: 5}})');
    await ways.on('cypher: MATCH (n:note {id: 2}) DELETE n');
    expect(await native('SELECT id, a FROM note')).toEqual([['1', '7']]);
    await ways.on('DROP TABLE note');
    expect(await native("SHOW TABLES LIKE 'note'")).toEqual([]);
  });

  test('copies a table in and out', async () => {
    await ways.on(`CREATE TABLE public.${source}_copy AS SELECT * FROM big`);
    await ways.on(`CREATE TABLE back AS SELECT * FROM public.${source}_copy`);
    await ways.on('ALTER TABLE back ADD PRIMARY KEY (id)');
    expect(await ways.on(`DELETE FROM back WHERE id IN (SELECT id FROM public.${source}_copy WHERE id >= 10)`)).toBe(
      9990,
    );
    expect(await native('SELECT count(*), max(label) FROM back')).toEqual([['10', 'row 9']]);
  });

  test('commits and rolls back together with PostgreSQL', async () => {
    await ways.on(`CREATE TABLE public.${source}_log (n INTEGER)`);
    await ways.on('CREATE TABLE log (n INTEGER)');
    const client = await connect({ autoCommit: false });
    const write = (n: number) =>
      client.sql(`INSERT INTO log VALUES (${n}); INSERT INTO public.${source}_log VALUES (${n})`);
    await write(1);
    await client.rollback();
    await write(2);
    await client.sql('SAVEPOINT before');
    await write(3);
    await client.sql('ROLLBACK TO SAVEPOINT before');
    expect(await native('SELECT n FROM log')).toEqual([]);
    await client.commit();
    expect(await ways.on(`SELECT n FROM log UNION ALL SELECT n FROM public.${source}_log`)).toEqual([[2], [2]]);
    expect(await native('XA RECOVER')).toEqual([]);
  });

  const running = async () =>
    (
      await native(
        "SELECT state FROM information_schema.processlist WHERE info LIKE 'select %`big`%' AND id <> connection_id()",
      )
    ).flat();

  test('stops a statement at the server', async () => {
    const client = await connect();
    await client.sql("SET statement_timeout = '2s'");
    const endless = 'SELECT count(*) FROM big a, big b, big c WHERE a.id + b.id + c.id < 0';
    await expect(client.sql(endless)).rejects.toMatchObject({ code: 'TIMEOUT' });
    await expect.poll(running, { timeout: 30_000 }).toEqual([]);
  });

  test('holds the server back for a slow reader', async () => {
    const client = new pg.Client({ connectionString: trivium.pgUrl() });
    await client.connect();
    await client.query(
      `BEGIN; DECLARE c CURSOR FOR SELECT a.label || b.label FROM ${source}.big a JOIN ${source}.big b ON a.id <> b.id`,
    );
    expect((await client.query('FETCH 5 FROM c')).rowCount).toBe(5);
    await expect
      .poll(running, { timeout: 30_000 })
      .toEqual([expect.stringMatching(/Sending to client|Writing to net/)]);
    await client.end();
    await expect.poll(running, { timeout: 30_000 }).toEqual([]);
  });

  test('checks the certificate as far as it is asked to', async () => {
    await native("CREATE USER careful IDENTIFIED BY 'p@ss' REQUIRE SSL; GRANT SELECT ON *.* TO careful");
    const create = (name: string, parameters: string, host = '127.0.0.1') =>
      trivium.client.sql(
        `CREATE SOURCE ${source}_${name} TYPE 'mysql' OPTIONS (url '${url.replace('127.0.0.1', host)}?${parameters}', user 'careful', password 'p@ss')`,
      );
    await expect(create('plain', 'ssl-mode=disabled&get-server-public-key=true')).rejects.toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    await expect(create('unknown', 'ssl-mode=verify_ca')).rejects.toThrow(/self.signed/i);
    await expect(create('other', `ssl-mode=verify_identity&ssl-ca=${certificate}`)).rejects.toThrow(
      /must name the host/,
    );
    await create('checked', `ssl-mode=verify_identity&ssl-ca=${certificate}`, 'localhost');
    expect(plain(await trivium.client.sql(`SELECT count(*) FROM ${source}_checked.team`))).toEqual([[3]]);
  });

  test('passes `trivium adapter check`', async () => {
    const served = spawnCli(['adapter', 'mysql', '--port', '0', '--no-token']);
    await served.waitFor(/ready at .*\n/);
    const address = /ready at (.*)/.exec(served.output())![1]!;
    const check = spawnCli(['adapter', 'check', address, `url=${url}`, '--writable', 'person']);
    await check.exited;
    await served.stop();
    expect(check.output().match(/^failed.*/gm)).toBeNull();
    expect(check.output()).toMatch(/\n\d\d+ passed, 0 failed/);
  });

  describe('operators', () => {
    let backend: Backend, engine: Engine;
    beforeAll(async () => {
      backend = await adapter.open({ url });
      engine = await sourceEngine(product, backend, /^The .* at MySQL/);
    });
    afterAll(() => backend.close());
    testOperators(() => [engine]);
    test('most are among them', () => expect(engine.ran.size).toBeGreaterThan(50));
  });
});
