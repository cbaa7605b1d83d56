import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runProgram } from '../support/clients';
import { CLI, plain, startTrivium } from '../support/trivium';

const folder = mkdtempSync(join(tmpdir(), 'trivium-copy-'));
const root = join(folder, 'root');
const fileText = (name) => readFileSync(join(root, name), 'utf8');

let trivium;
const sql = async (text) => plain(await trivium.client.sql(text));

const COLUMNS = `(id BIGINT PRIMARY KEY, note TEXT, price DECIMAL(30, 4), exact DECIMAL, ratio DOUBLE, ok BOOLEAN, day DATE,
  at TIMESTAMP, instant TIMESTAMPTZ, span INTERVAL, bytes VARBINARY, tags TEXT ARRAY, extra JSONB, key UUID)`;

beforeAll(async () => {
  mkdirSync(join(root, 'shared'), { recursive: true });
  trivium = await startTrivium({ args: ['--files-root', root] });
  await sql(`CREATE TABLE every ${COLUMNS};
    INSERT INTO every VALUES
      (9007199254740993, E'a,"b"\\r\\nç', 12345678901234567890.1234, 0.000000000000000000001, 'NaN', true, '2024-02-29',
        '2024-01-02 03:04:05.678901', '2024-06-01 12:00:00.000001+02', INTERVAL '1 month 2 days 3 seconds', X'00ff',
        ARRAY['x,y', NULL, ''], '{"a": [1.50, null]}', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'),
      (2, '', -0.5, 7, 1e-300, false, NULL, NULL, NULL, NULL, X'', ARRAY['NULL'], '"text"', NULL);
    INSERT INTO every (id) VALUES (3);
    CREATE TABLE stock (id SERIAL, sku VARCHAR(5), qty INT DEFAULT 7);
    CREATE DOCUMENT NAMESPACE docs; CREATE GRAPH NAMESPACE net`);
});
afterAll(async () => {
  await trivium?.stop();
  rmSync(folder, { recursive: true });
});

describe('COPY', () => {
  it.each(['csv', 'tsv', 'jsonl', 'parquet'])('brings every type back from %s', async (format) => {
    await sql(`SET TIME ZONE 'Asia/Tokyo'; CREATE OR REPLACE TABLE back ${COLUMNS}`);
    expect(await sql(`COPY every TO 'every[1].${format}'`)).toBe(3);
    expect(await sql(`COPY back FROM 'every[1].${format}'`)).toBe(3);
    const differing = `SELECT id FROM (SELECT * FROM every EXCEPT SELECT * FROM back) AS lost`;
    expect(await sql(`SELECT * FROM TABLE(native('store', '${differing}'))`)).toEqual([]);
  });

  it('writes CSV as PostgreSQL does', async () => {
    await sql(`COPY (SELECT id, note, ok FROM every WHERE id < 9 ORDER BY id) TO 'few.csv'`);
    expect(fileText('few.csv')).toBe('id,note,ok\n2,"",f\n3,,\n');
    await sql(`COPY (SELECT 'n/a', NULL) TO 'few.txt' CSV HEADER 'false' DELIMITER ';' NULL AS 'n/a'`);
    expect(fileText('few.txt')).toBe('"n/a";n/a\n');
  });

  it('leaves the old file, and no other, when an export fails', async () => {
    for (const name of ['kept.csv', 'kept.parquet']) {
      writeFileSync(join(root, 'shared', name), 'old');
      await expect(sql(`COPY (SELECT 1 / (id - 3) FROM every) TO 'shared/${name}'`)).rejects.toThrow(
        'DIVISION_BY_ZERO',
      );
      expect(fileText(`shared/${name}`)).toBe('old');
    }
    expect(readdirSync(join(root, 'shared'))).toEqual(['kept.csv', 'kept.parquet']);
  });

  it.each([
    [
      'a header in another order',
      'csv',
      '\ufeffQty,sku\r\n1,pen\r\n\r\n2,007\r\n',
      '',
      [
        ['pen', 1],
        ['007', 2],
      ],
    ],
    [
      'no header',
      'csv',
      '8,pen,1\n9,"",\n',
      '',
      [
        ['pen', 1],
        ['', null],
      ],
    ],
    ['a header of other names', 'csv', 'No;Item;Count\n8;pen;1', "(HEADER, DELIMITER ';')", [['pen', 1]]],
    ['another encoding', 'csv', Buffer.from('sku\nbl\xe5\n', 'latin1'), "(ENCODING 'WIN1252')", [['blå', 7]]],
    [
      'missing keys',
      'jsonl',
      '{"sku": "a"}\n\n{"sku": 1, "qty": null}\n',
      '',
      [
        ['a', 7],
        ['1', null],
      ],
    ],
  ])('loads a file with %s', async (_, extension, content, options, rows) => {
    writeFileSync(join(root, `in.${extension}`), content);
    await sql(`TRUNCATE stock; COPY stock FROM 'in.${extension}' ${options}`);
    expect(await sql('SELECT sku, qty FROM stock ORDER BY id')).toEqual(rows);
  });

  it.each([
    ['csv', `sku,qty\n${'pen,1\n'.repeat(70_000)}ink,many\n`, 'row 70002, column "qty"'],
    ['csv', 'sku,qty\npencils,1\n', 'VALUE_TOO_LONG'],
    ['csv', 'id;sku;qty\n1;pen;1\n', 'The DELIMITER is ","'],
    ['csv', 'id,sku,quantity\n1,pen,1\n', 'looks like a header'],
    ['csv', 'sku\n"open\n', 'Quote Not Closed'],
    ['csv', Buffer.from('sku\nbl\xe5\n', 'latin1'), 'ENCODING'],
    [
      'jsonl',
      '{"sku": "a"}\n{"qtty": 1}',
      'line 2: "qtty" is not among the columns that are copied. Did you mean "qty"?',
    ],
    ['jsonl', '{"qty": 1.5}', 'column "qty"'],
    ['json', '[{"qty": 1}]', 'Line 1 is not one JSON object'],
    ['parquet', 'text', 'cannot be read as Parquet'],
  ])('loads nothing of bad %s (%#)', async (extension, content, message) => {
    writeFileSync(join(root, `bad.${extension}`), content);
    await sql('TRUNCATE stock');
    await expect(sql(`COPY stock FROM 'bad.${extension}'`)).rejects.toThrow(message);
    expect(await sql('SELECT count(*) FROM stock')).toEqual([[0]]);
  });

  it('makes a collection and a label, and exports every field of a document', async () => {
    const lines = '{"_id":1,"a":{"b":[1,2]}}\n{"_id":2,"Rare":true}\n';
    writeFileSync(join(root, 'docs.jsonl'), lines);
    expect(await sql(`COPY docs.things FROM 'docs.jsonl'`)).toBe(2);
    await sql(`COPY docs.things TO 'again.jsonl'`);
    expect(fileText('again.jsonl')).toBe(lines);
    await sql(
      `COPY (VALUES (1, 'a')) TO 'one.parquet'; COPY (SELECT 2 AS n, 'b' AS name) TO 'two.parquet'; COPY net.Thing FROM 'two.parquet'`,
    );
    expect(plain(await trivium.client.cypher('MATCH (t:Thing) RETURN t.n + 1, t.name', { namespace: 'net' }))).toEqual([
      [3, 'b'],
    ]);
  });

  it('stays inside the files root', async () => {
    writeFileSync(join(folder, 'outside.csv'), 'sku\nx\n');
    symlinkSync(folder, join(root, 'link'));
    for (const path of ['../outside.csv', join(folder, 'outside.csv'), 'link/outside.csv', '.hidden.csv']) {
      await expect(sql(`COPY stock FROM '${path}'`)).rejects.toThrow('PERMISSION_DENIED');
      await expect(sql(`COPY stock TO '${path}'`)).rejects.toThrow('PERMISSION_DENIED');
    }
    await expect(sql(`COPY stock TO 'nowhere/a.csv'`)).rejects.toThrow('does not exist');
  });

  it('takes grants on the table and on a files source of the folder', async () => {
    await sql(`CREATE USER ann PASSWORD 'p'; CREATE SOURCE box TYPE 'files' OPTIONS (path 'shared')`);
    const ann = await trivium.connect({ user: 'ann', password: 'p' });
    const denied = (text) => expect(ann.sql(text)).rejects.toThrow('PERMISSION_DENIED');
    await sql('GRANT INSERT ON NAMESPACE box TO ann');
    await denied(`COPY every TO 'shared/ann.csv'`);
    await sql('GRANT SELECT ON NAMESPACE public TO ann');
    await denied(`COPY every TO 'ann.csv'`);
    expect(plain(await ann.sql(`COPY every TO 'shared/ann.csv'`))).toBe(3);
    await denied(`COPY every TO 'shared/ann.csv'`);
    await sql('GRANT SELECT ON NAMESPACE box TO ann');
    await denied(`COPY back FROM 'shared/ann.csv'`);
    await denied(`SELECT * FROM TABLE(native('store', 'SELECT 1'))`);
    expect(plain(await ann.sql('SELECT DISTINCT table_schema FROM information_schema.tables ORDER BY 1'))).toEqual([
      ['box'],
      ['public'],
    ]);
  });
});

describe('a native query', () => {
  it('joins like a table, with its own types', async () => {
    const native = `native('store', 'SELECT 2::bigint AS id, point(1, 2) AS id, ARRAY[1.5] AS list -- note\n;')`;
    expect(await sql(`SELECT n.*, e.ok FROM every e JOIN TABLE(${native}) n USING (id)`)).toEqual([
      [2, '(1,2)', ['1.5'], false],
    ]);
  });

  it.each([
    'DELETE FROM every RETURNING id',
    'WITH gone AS (DELETE FROM every RETURNING id) SELECT * FROM gone',
    "SELECT nextval(''stock_id_seq'')",
  ])('cannot write: %s', async (text) => {
    await expect(sql(`SELECT * FROM TABLE(native('store', '${text}'))`)).rejects.toThrow(
      /syntax error|top level|read-only/i,
    );
    expect(await sql('SELECT count(*) FROM every')).toEqual([[3]]);
  });
});

describe('a script', () => {
  async function resultsOf(text, options) {
    const results = [];
    for await (const { tag, warnings, result } of trivium.client.script(text, options))
      results.push([tag, plain(await result()), ...warnings]);
    return results;
  }

  it('gives each result in each language', async () => {
    expect(await resultsOf('BEGIN; DELETE FROM stock; DROP TABLE IF EXISTS nil; SELECT 1')).toEqual([
      ['BEGIN', 1],
      ['DELETE', 0],
      ['DROP TABLE', 1, 'There is no "nil", so nothing was done.', 'DDL has committed the open transaction.'],
      ['SELECT', [[1]]],
    ]);
    const mql = await resultsOf('use docs\ndb.things.deleteOne({_id: 1})\ndb.things.find()', { language: 'mongo' });
    expect(mql.map(([tag]) => tag)).toEqual(['use', 'deleteOne', 'find']);
    expect(await resultsOf('USE net; CREATE (:A); RETURN 5', { language: 'cypher' })).toMatchObject([
      ['CYPHER', 2],
      ['CYPHER', [[5]]],
    ]);
    await sql('USE public');
  });

  it('ends when its loop is left', async () => {
    for await (const { text } of trivium.client.script('SELECT 1; DROP TABLE every')) {
      expect(text).toBe('SELECT 1');
      break;
    }
    expect(await sql('SELECT count(*) FROM every')).toEqual([[3]]);
  });

  it('is printed whole by trivium query, or as Parquet', async () => {
    const query = (command) =>
      runProgram('sh', ['-c', `"$0" query ${command}`, CLI], { env: { TRIVIUM_PORT: String(trivium.port) } });
    expect(await query(`--format csv 'SELECT 1 AS a; SELECT 2 AS b'`)).toBe('a\n1\nb\n2\n');
    await query(
      `--format parquet 'TRUNCATE back; SELECT id, note, price, bytes, tags FROM every' > '${root}/cli.parquet'`,
    );
    await sql(`COPY back FROM 'cli.parquet'`);
    const read = (table) => sql(`SELECT id, note, price, bytes, tags FROM ${table} ORDER BY id`);
    expect(await read('back')).toEqual(await read('every'));
  });
});

it("JSON.stringify writes the client's rows and documents", async () => {
  const { rows } = await trivium.client.sql('SELECT id, count(*), min(price) FROM every WHERE id > 3 GROUP BY id');
  expect(JSON.stringify(rows)).toBe('[["9007199254740993",1,"12345678901234567890.1234"]]');
  const { documents } = await trivium.client.mongo('db.things.aggregate([{$set: {a: {n: [NumberLong(1)]}}}])', {
    namespace: 'docs',
  });
  expect(JSON.stringify(documents)).toBe('[{"_id":2,"Rare":true,"a":{"n":[1]}}]');
  expect(documents[0].get('a')).toEqual(new Map([['n', [1n]]]));
});

it.each([
  ['every', 'id = 2', 'note'],
  ['docs.things', '_id = 2', 'note'],
])('FOR UPDATE on %s holds off another writer', async (table, condition, column) => {
  const [first, second] = [await trivium.connect(), await trivium.connect()];
  await first.sql(`BEGIN; SELECT 1 FROM ${table} WHERE ${condition} FOR UPDATE`);
  await second.sql('SET statement_timeout = 700');
  await expect(second.sql(`UPDATE ${table} SET ${column} = 'x' WHERE ${condition}`)).rejects.toThrow('TIMEOUT');
  await first.sql('COMMIT');
  await second.sql('RESET statement_timeout');
  expect(plain(await second.sql(`UPDATE ${table} SET ${column} = 'x' WHERE ${condition}`))).toBe(1);
});

it('SKIP LOCKED gives each worker a row of its own', async () => {
  const [first, second] = [await trivium.connect({ autoCommit: false }), await trivium.connect({ autoCommit: false })];
  const take = `UPDATE every SET ok = true WHERE id = (SELECT id FROM every ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING id`;
  expect([plain(await first.sql(take)), plain(await second.sql(take))]).toEqual([[[2]], [[3]]]);
  await expect(sql('SELECT id FROM every FOR UPDATE NOWAIT')).rejects.toThrow('TRANSACTION_CONFLICT');
  await Promise.all([first.rollback(), second.rollback()]);
});
