import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

/** TRIVIUM_TEST_DOCUMENTS=1000000 runs it at full size. */
const SIZE = Number(process.env.TRIVIUM_TEST_DOCUMENTS ?? 40_000);
const CHUNK = 10_000;

let [trivium, client, url]: [Trivium, PrismClient, string] = [undefined!, undefined!, ''];

beforeAll(async () => {
  trivium = await startTrivium();
  url = await trivium.databaseUrl('big');
  await trivium.client.sql(`CREATE SOURCE big TYPE 'postgres' OPTIONS (url '${url}', model 'document')`);
  client = await trivium.connect({ namespace: 'big' });
  await client.mongo('db.c.createIndexes([{customer: 1}, {tags: 1}, {"at.city": 1}])');
  const documentAt = (id: number) => ({
    _id: id,
    customer: id >> 2,
    kind: 'abcde'[id % 5],
    amount: id % 100,
    tags: ['all', `t${id >> 1}`],
    at: { city: `c${id >> 3}` },
  });
  for (let start = 0; start < SIZE; start += CHUNK) {
    if (start > 0 && start % 100_000 === 0) console.log(`${start} documents are in`);
    await client.mongo(
      `db.c.insertMany(${JSON.stringify(Array.from({ length: CHUNK }, (_, index) => documentAt(start + index)))})`,
    );
  }
  await trivium.client.sql('CREATE TABLE wanted (id INT PRIMARY KEY); INSERT INTO wanted VALUES (1), (20), (300)');
}, 3_600_000);
afterAll(() => trivium.stop());

interface Node {
  source?: string;
  native?: string;
  actual: { rows: number; milliseconds: number };
  inputs: Node[];
}

const fragmentsOf = (node: Node): Node[] => [
  ...(node.source === 'big' ? [node] : []),
  ...node.inputs.flatMap(fragmentsOf),
];

/** How many rows PostgreSQL has read from the collection. A backend reports them when it ends. */
async function rowsRead(): Promise<number> {
  await queryPostgres(
    url,
    "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = 'big' AND backend_type = 'client backend' AND pid <> pg_backend_pid()",
  );
  const [row] = await queryPostgres(
    url,
    "SELECT seq_tup_read + idx_tup_fetch AS n FROM pg_stat_user_tables WHERE relname = 'c'",
  );
  return Number(Object.values(row!)[0]);
}

async function analyze(text: string): Promise<Node> {
  const result = plain(
    await (text.startsWith('db.')
      ? client.mongo(`${text}.explain("executionStats")`)
      : client.sql(`EXPLAIN (ANALYZE, FORMAT JSON) ${text}`)),
  ) as [Node | [string]];
  const tree = Array.isArray(result[0]) ? JSON.parse(result[0][0]) : result[0];
  if (process.env.TRIVIUM_TEST_DOCUMENTS) console.log(`${tree.actual.milliseconds.toFixed(1)} ms: ${text}`);
  return tree;
}

test.for<[string, number]>([
  ['db.c.find({_id: 777})', 1],
  ['db.c.find({customer: 777})', 4],
  ['db.c.findOne({customer: 7777})', 1],
  ['db.c.find({customer: {$gte: 5000, $lt: 5003}})', 12],
  ['db.c.find({tags: "t777"})', 2],
  ['db.c.find({"at.city": {$in: ["c77", "c78"]}})', 16],
  ['db.c.find().sort({customer: -1}).limit(3)', 3],
  ['SELECT kind FROM c WHERE _id = 777', 1],
  ['SELECT kind FROM c WHERE customer BETWEEN 5000 AND 5002', 12],
  ['SELECT c.kind FROM public.wanted w JOIN c ON c.customer = w.id', 12],
])('%s reads and moves only its matches', async ([text, rows]) => {
  // The first run samples the collection.
  await analyze(text);
  const before = await rowsRead();
  expect(fragmentsOf(await analyze(text)).map(({ actual }) => actual.rows)).toEqual([rows]);
  expect((await rowsRead()) - before).toBeGreaterThan(0);
  expect((await rowsRead()) - before).toBeLessThan(50);
});

test('$match with $group runs inside PostgreSQL', async () => {
  const text =
    'db.c.aggregate([{$match: {amount: {$gte: 50}}}, {$group: {_id: "$kind", n: {$sum: 1}, total: {$sum: "$amount"}}}])';
  const [fragment] = fragmentsOf(await analyze(text));
  expect(fragment).toMatchObject({ native: expect.stringMatching(/sum\(.* where .* group by /), actual: { rows: 5 } });
  expect(plain(await client.mongo(text))).toContainEqual({ _id: 'a', n: SIZE / 10, total: 7.25 * SIZE });
});

test('so does a GROUP BY in SQL', async () => {
  expect(fragmentsOf(await analyze('SELECT kind, sum(amount) FROM c GROUP BY kind'))).toMatchObject([
    { actual: { rows: 5 } },
  ]);
});

test('a join sends its keys into TABLE(mql(...))', async () => {
  const text = `SELECT c.kind FROM (VALUES (1), (20), (300)) w (id)
    JOIN TABLE(mql('big', 'db.c.find()')) c ON c.customer = w.id`;
  const before = await rowsRead();
  expect(plain(await client.sql(text))).toHaveLength(12);
  expect((await rowsRead()) - before).toBeLessThan(50);
});
