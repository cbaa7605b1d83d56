import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let url: string;

const rows = async (text: string) => plain(await trivium.client.sql(text));
const listOf = (length: number, item: (index: number) => string) =>
  Array.from({ length }, (_, index) => item(index)).join();
const overLimit = { code: 'LIMIT_EXCEEDED' };

beforeAll(async () => {
  trivium = await startTrivium({
    args: ['--memory-bytes', '512MiB', '--query-memory-bytes', '128MiB'],
    env: { NODE_OPTIONS: '--max-old-space-size=256' },
  });
  url = await trivium.databaseUrl('small_pool');
  await queryPostgres(url, "CREATE TABLE big AS SELECT n, repeat('x', 200) AS pad FROM generate_series(1, 60000) n");
  await trivium.client.batch([
    `CREATE SOURCE src TYPE 'postgres' OPTIONS (url '${url}', pool_size '6', pool_timeout '20')`,
    'CREATE DOCUMENT NAMESPACE docs',
    'CREATE GRAPH NAMESPACE g',
  ]);
});
afterAll(() => trivium.stop());

describe('a long INSERT of literal rows', () => {
  const columns =
    'n INT PRIMARY KEY, big BIGINT, price DECIMAL(12, 2), ratio DOUBLE, word VARCHAR(30), born DATE, seen TIMESTAMP, ok BOOLEAN, tag INT DEFAULT 7';
  const pick = (index: number, ...choices: string[]) => choices[index % choices.length];
  const row = (n: number) =>
    `(${[
      n,
      pick(n, '-5', '9007199254740993', 'NULL'),
      pick(n, '1', '2.5', '3.456', 'null'),
      pick(n, '0.1', '7', `0.${n}1`),
      pick(n, "'it''s; (a), b'", "''", 'NULL', "'é -- ?'"),
      pick(n, 'NULL', "DATE '2024-02-29'"),
      `'2020-01-0${1 + (n % 9)} 10:00:00.123'`,
      pick(n, 'TRUE', 'false'),
      n < 1000 ? 'DEFAULT' : `'${n}'`,
    ].join(', ')})`;

  test('stores what the same rows store a few at a time', async () => {
    await trivium.client.batch([`CREATE TABLE whole (${columns})`, `CREATE TABLE parts (${columns})`]);
    expect(await rows(`-- all at once\nINSERT INTO whole VALUES ${listOf(1500, row)};`)).toBe(1500);
    for (let start = 0; start < 1500; start += 300)
      await rows(`INSERT INTO parts VALUES ${listOf(300, (index) => row(start + index))}`);
    expect(await rows('SELECT * FROM whole ORDER BY n')).toEqual(await rows('SELECT * FROM parts ORDER BY n'));
  });

  test('fits in a heap that its syntax tree would not, and is all or nothing', async () => {
    await rows('CREATE TABLE numbers (n INT PRIMARY KEY, word TEXT)');
    const text = `INSERT INTO numbers VALUES ${listOf(250_000, (n) => `(${n},'a;b')`)}`;
    await expect(rows(`${text},(1.5e0,'c'),(0,'d')`)).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    await expect(rows(text.replace('numbers', 'numbrs'))).rejects.toThrow(/UNKNOWN_ENTITY.* 1:13/);
    expect(await rows(text)).toBe(250_000);
    expect(await rows('SELECT count(*), max(n) FROM numbers')).toEqual([[250_000, 249_999]]);
  });
});

test('a long list in Cypher means what a short one does, and fits where its syntax tree would not', async () => {
  const cypher = async (text: string) =>
    plain(await trivium.client.cypher(text, { namespace: 'g', parameters: { k: 5 } }));
  const item = "{a: -1, `b c`: [2.0, 1e2, TRUE, null], s: 'it\\'s; ] \\u00e9'}";
  const ask = (length: number) =>
    cypher(`UNWIND [${listOf(length, () => item)}] AS m RETURN DISTINCT m.a / 2, m.\`b c\`[0] / 4, m.\`b c\`, m.s, $k`);
  expect(await ask(2000)).toEqual(await ask(2));
  expect(await cypher(`UNWIND [${listOf(500_000, String)}] AS n RETURN sum(n) + $k`)).toEqual([[124_999_750_005]]);
});

test.each([
  ['sql', 'public', `SELECT 1 WHERE 0 IN (${listOf(1_000_000, (n) => `-${n}`)})`],
  ['cypher', 'g', `RETURN size([${listOf(1_000_000, (n) => `${n} + 1`)}])`],
  ['mongo', 'docs', `db.c.insertMany([${listOf(2_000_000, () => '{a:1}')}])`],
] as const)('a %s statement that there is no room to compile is refused', async (language, namespace, text) => {
  await expect(trivium.client.execute(text, { language, namespace })).rejects.toMatchObject(overLimit);
  expect(await rows('SELECT 1')).toEqual([[1]]);
});

test.each([
  [
    'mongo',
    'docs',
    "db.seed.aggregate([{$set: {n: {$range: [0, 80000]}}}, {$unwind: '$n'}, {$set: {a: [{b: '$n'}]}}, {$sort: {'a.b': -1}}])",
  ],
  ['cypher', 'g', 'UNWIND range(0, 79999) AS n WITH n, {a: [n, n]} AS m ORDER BY m.a[0] DESC RETURN n, m'],
] as const)(
  'many open sorts in %s spill, and leave the transaction of a bystander alone',
  async (language, namespace, text) => {
    await trivium.client.mongo('db.seed.replaceOne({_id: 1}, {}, {upsert: true})', { namespace: 'docs' });
    await rows('CREATE TABLE IF NOT EXISTS bystander (word TEXT)');
    const bystander = await trivium.connect({ autoCommit: false });
    await bystander.sql(`INSERT INTO bystander VALUES ('${language}')`);
    const readers = await Promise.all(Array.from({ length: 6 }, () => trivium.connect()));
    const outcomes = await Promise.all(
      readers.map((reader) =>
        reader
          .stream(text, { language, namespace, fetchSize: 10 })
          .next()
          .then(
            () => 'ok',
            (error) => error.code,
          ),
      ),
    );
    expect(outcomes).toEqual(readers.map(() => 'ok'));
    await bystander.commit();
    expect(await rows(`SELECT count(*) FROM bystander WHERE word = '${language}'`)).toEqual([[1]]);
    await Promise.all(readers.map((reader) => reader.close()));
  },
);

test("one connection's unread results leave the pool to others, and can all be read later", async () => {
  const hoarder = await trivium.connect();
  const results = [];
  for (let opened = 0; opened < 9; opened++) {
    const pages = hoarder.stream('SELECT n, pad FROM src.big', { fetchSize: 5000 });
    results.push({ pages, first: await pages.next() });
  }
  expect(await rows('SELECT count(*) FROM src.big')).toEqual([[60_000]]);
  for (const { pages, first } of [results[0], results[8]]) {
    const seen = (plain(first.value) as number[][]).map(([n]) => n);
    for await (const page of pages) seen.push(...(plain(page) as number[][]).map(([n]) => n));
    expect(seen).toEqual(Array.from({ length: 60_000 }, (_, index) => index + 1));
  }
  await hoarder.close();
});

test('a parameter that there is no room to decode is refused, and the connection goes on', async () => {
  const parameters = { rows: Array.from({ length: 1_500_000 }, () => ({})) };
  await expect(trivium.client.cypher('RETURN size($rows)', { namespace: 'g', parameters })).rejects.toMatchObject(
    overLimit,
  );
  expect(await rows('SELECT 1')).toEqual([[1]]);
});

test('listing many sources on one server leaves most of its connections free', async () => {
  const shared = await trivium.databaseUrl('many');
  for (let index = 0; index < 40; index++)
    await rows(`CREATE SOURCE many${index} TYPE 'postgres' OPTIONS (url '${shared}')`);
  expect(await rows("SELECT count(*) FROM system.sources WHERE name LIKE 'many%' AND status = 'available'")).toEqual([
    [40],
  ]);
  const open = async () => (await queryPostgres(url, "SELECT FROM pg_stat_activity WHERE datname = 'many'")).length;
  await expect.poll(open, { timeout: 5000 }).toBeLessThanOrEqual(16);
});
