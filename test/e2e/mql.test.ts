import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { mqlScripts, runMqlScript } from '../support/mql-scripts';
import { plain, startTrivium, type Trivium } from '../support/trivium';

const MEMORY_BYTES = 64 * 2 ** 20;

let trivium: Trivium;
beforeAll(async () => {
  trivium = await startTrivium({ args: ['--query-memory-bytes', String(MEMORY_BYTES)] });
  await trivium.client.sql('CREATE DOCUMENT NAMESPACE docs');
});
afterAll(() => trivium.stop());

const inDocs = () => trivium.connect({ namespace: 'docs' });

test.for(mqlScripts)('%s', async (file) => {
  const namespace = file.replace(/\W.*/, '');
  await trivium.client.sql(`CREATE ${namespace === 'tables' ? '' : 'DOCUMENT'} NAMESPACE ${namespace}`);
  await runMqlScript(trivium, file, namespace, true);
});

describe('concurrent writers lose nothing', () => {
  const race = async (statements: readonly string[], namespace = 'docs') => {
    const run = async (text: string) => {
      const client = await trivium.connect({ namespace });
      for (let round = 0; round < 15; round++)
        await client.execute(text, { language: text.startsWith('db.') ? 'mongo' : 'sql' });
    };
    await Promise.all(statements.map(run));
  };

  test('in a collection, which the first of them creates', async () => {
    const upsert = 'db.counters.updateOne({_id: 1}, {$inc: {n: 1}}, {upsert: true})';
    await race([upsert, upsert, upsert]);
    await race([upsert, 'db.counters.updateMany({}, {$inc: {n: 1}})', 'UPDATE counters SET n = n + 1']);
    expect(plain(await (await inDocs()).mongo('db.counters.find()'))).toEqual([{ _id: 1, n: 90 }]);
  });

  test('in a table', async () => {
    await trivium.client.sql('CREATE TABLE counters (id INT PRIMARY KEY, n INT); INSERT INTO counters VALUES (1, 0)');
    const statements = [
      'updateOne({}, {$inc: {n: 1}})',
      'updateMany({}, {$inc: {n: 1}})',
      'updateMany({}, [{$set: {n: {$add: ["$n", 1]}}}])',
    ];
    await race(
      statements.map((call) => `db.counters.${call}`),
      'public',
    );
    expect(plain(await trivium.client.sql('SELECT n FROM counters'))).toEqual([[45]]);
  });
});

describe('limits', () => {
  const numbers = (count: number) => `{$documents: [{n: {$range: [0, ${count}]}}]}, {$unwind: "$n"}`;
  const squared = `${numbers(3000)}, {$set: {m: {$range: [0, 3000]}}}, {$unwind: "$m"}`;

  test('a document over 16 MB is refused, and one just under is kept', async () => {
    const insert = async (length: number) =>
      (await inDocs()).mongo('db.big.insertOne({s: :s})', { parameters: { s: 'x'.repeat(length) } });
    await expect(insert(2 ** 24)).rejects.toThrow(/LIMIT_EXCEEDED.*16 MB/);
    await insert(2 ** 24 - 100);
    expect(plain(await (await inDocs()).sql('SELECT char_length(s) FROM big'))).toEqual([[2 ** 24 - 100]]);
  });

  test('a stage that cannot spill is bound by the memory limit, and a top-N is not', async () => {
    const client = await inDocs();
    const sorted = `${numbers(40_000)}, {$set: {pad: "${'x'.repeat(2000)}"}}, {$sort: {n: -1}}`;
    const gathered = '{$group: {_id: null, all: {$push: "$pad"}}}';
    await expect(client.mongo(`db.aggregate([${sorted}, ${gathered}])`)).rejects.toThrow(/LIMIT_EXCEEDED.*\$group/);
    expect(plain(await client.mongo(`db.aggregate([${sorted}, {$limit: 1}, {$unset: "pad"}])`))).toEqual([
      { n: 39_999 },
    ]);
  });

  test('a sort, a group and a window spill documents of any size', async () => {
    const large = `${numbers(80)}, {$set: {pad: "${'x'.repeat(2 ** 20)}"}}`;
    const run = async (stages: string) => plain(await (await inDocs()).mongo(`db.aggregate([${large}, ${stages}])`));
    const window = '{$setWindowFields: {partitionBy: {$mod: ["$n", 40]}, output: {sum: {$sum: "$n"}}}}';
    const group = '{$group: {_id: "$sum", pads: {$push: "$pad"}}}, {$project: {n: {$size: "$pads"}}}';
    expect(await run(`${window}, ${group}, {$sort: {_id: -1}}, {$limit: 1}`)).toEqual([{ _id: 118, n: 2 }]);
    expect(await run('{$sort: {n: -1}}, {$skip: 79}, {$unset: "pad"}')).toEqual([{ n: 0 }]);
  });

  test('a long pipeline lets others run, and stops when it is told to', async () => {
    const [slow, other] = [await inDocs(), await inDocs()];
    const outcome = slow
      .mongo(`db.aggregate([${squared}, {$set: {k: {$range: [0, 3000]}}}, {$unwind: "$k"}, {$count: "n"}])`)
      .catch((error) => error.code);
    const running = async () =>
      (plain(await other.sql("SELECT * FROM system.queries WHERE language = 'mongo'")) as string[][])[0]?.[0];
    await expect.poll(running, { timeout: 30_000 }).toBeDefined();
    await other.sql(`KILL QUERY '${await running()}'`);
    expect(await outcome).toBe('CANCELLED');
    await expect(slow.mongo(`db.aggregate([${squared}, {$count: "n"}], {maxTimeMS: 20})`)).rejects.toThrow(/TIMEOUT/);
  });

  test('deep nesting is refused, and long lists are not', async () => {
    const client = await inDocs();
    await expect(client.mongo(`db.c.find(${'{a: ['.repeat(100_000)})`)).rejects.toThrow(/nesting depth/);
    const ids = Array.from({ length: 10_000 }, (_, index) => index);
    await client.mongo('db.wide.insertMany([{_id: 9999}, {_id: 10000}])');
    for (const filter of [{ $or: ids.map((_id) => ({ _id })) }, { _id: { $in: ids } }]) {
      expect(plain(await client.mongo(`db.wide.find(${JSON.stringify(filter)})`))).toEqual([{ _id: 9999 }]);
    }
  });
});

test('grants hold for every collection that a pipeline reaches', async () => {
  await trivium.client.sql(
    "CREATE DOCUMENT NAMESPACE secret; CREATE USER ann PASSWORD 'pw'; GRANT SELECT ON NAMESPACE docs TO ann",
  );
  await (await inDocs()).mongo('db.open.insertOne({_id: 1})');
  const ann = await trivium.connect({ user: 'ann', password: 'pw', namespace: 'docs' });
  expect(plain(await ann.mongo('db.open.find()'))).toEqual([{ _id: 1 }]);
  for (const call of [
    'aggregate([{$lookup: {from: {db: "secret", coll: "c"}, pipeline: [], as: "r"}}])',
    'aggregate([{$facet: {f: [{$unionWith: {db: "secret", coll: "c"}}]}}])',
    'aggregate([{$out: "copy"}])',
    'findOneAndDelete({})',
    'createIndex({a: 1})',
  ]) {
    await expect(ann.mongo(`db.open.${call}`), call).rejects.toThrow(/PERMISSION_DENIED/);
  }
});

test('a prepared insert makes a new ObjectId and date at each run, and runs in batches', async () => {
  const client = await inDocs();
  const insert = await client.prepare('db.events.insertOne({key: ObjectId(), at: new Date(), n: :n})', {
    language: 'mongo',
  });
  await insert.execute({ n: 1 });
  await insert.execute({ n: 2 });
  const indexed = await client.prepare('db.events.insertOne({key: ObjectId(), n: ?})', { language: 'mongo' });
  expect(await indexed.batch([[3], [4]])).toBe(2);
  expect(plain(await client.sql('SELECT count(DISTINCT "key"), count("at"), sum(n) FROM events'))).toEqual([
    [4, 2, 10],
  ]);
});

test('a pipeline is one plan, which goes on after a stage that SQL has no form for', async () => {
  const client = await inDocs();
  await client.mongo('db.steps.insertMany([{n: 1}, {n: 4}])');
  const densify = '{$densify: {field: "n", range: {step: 1, bounds: "full"}}}';
  type Node = { operator: string; actual: { rows: number }; inputs: Node[] };
  const lines = ({ operator, actual, inputs }: Node): string[] => [
    `${operator} ${actual.rows}`,
    ...inputs.flatMap(lines),
  ];
  const text = `db.steps.aggregate([${densify}, {$sort: {n: -1}}, {$limit: 3}]).explain("executionStats")`;
  const [root] = plain(await client.mongo(text)) as Node[];
  expect(root!.inputs.flatMap(lines).join(' < ')).toBe(
    '$limit 3 < Project 3 < Sort 3 < $densify, $sort 3 < Project 2 < Sort 2 < $densify 2 < Fragment 2',
  );
});

test('a graph label reads as a collection', async () => {
  await trivium.client.sql('CREATE GRAPH NAMESPACE net');
  const client = await trivium.connect({ namespace: 'net' });
  await client.cypher(
    "CREATE (:City {name: 'Bern', size: 2, tags: ['old']}), (:City {name: 'Oslo', size: 7}), (:City {name: 'Atlantis'})",
  );
  const find = async (call: string) => plain(await client.mongo(`db.City.${call}`));
  expect(await find('find({size: {$ne: 7}}, {_id: 0, name: 1, size: 1}).sort({name: 1})')).toEqual([
    { name: 'Atlantis' },
    { name: 'Bern', size: 2 },
  ]);
  expect(await find('find({tags: "old"}, {name: 1})')).toEqual([{ _id: expect.anything(), name: 'Bern' }]);
  expect(await find('aggregate([{$group: {_id: null, size: {$sum: "$size"}, n: {$sum: 1}}}])')).toEqual([
    { _id: null, size: 9, n: 3 },
  ]);
});
