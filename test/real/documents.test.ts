import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMongo, type TestMongo } from '../support/mongodb';
import { mqlScripts, runMqlScript } from '../support/mql-scripts';
import { plain, startTrivium, type Trivium } from '../support/trivium';
import { crudTests } from './documents/crud-suite';
import { compareWithMongo } from './documents/differential';
import { compareOnCollections, compareOnTables } from './documents/on-tables';

let [trivium, mongo]: [Trivium, TestMongo] = [undefined!, undefined!];
const database = (name: string) => `${name}_${process.pid}`;
/** The other scripts are about tables, or about what only the default store refuses. */
const SCRIPTS = mqlScripts.filter((file) => !/^(tables|stored)/.test(file));
const DATABASES = ['crud', 'oracle', 'shop', 'loose', ...SCRIPTS.map((file) => file.replace(/\W.*/, ''))];

beforeAll(async () => {
  [trivium, mongo] = await Promise.all([startTrivium(), startMongo()]);
  await trivium.client.sql(`CREATE SOURCE native TYPE 'mongodb' OPTIONS (url '${mongo.url(database('crud'))}')`);
  await trivium.client.sql('CREATE DOCUMENT NAMESPACE stored');
});

afterAll(async () => {
  for (const name of DATABASES) await mongo.client.db(database(name)).dropDatabase();
  await Promise.all([trivium.stop(), mongo.stop()]);
});

describe("MongoDB's CRUD suite", () => {
  test.for([
    ['native', 'on'],
    ['stored', 'on'],
    ['stored', 'off'],
  ])('passes on the %s store with pushdown %s', async ([namespace, pushdown]) => {
    const client = await trivium.connect({ namespace });
    await client.sql(`SET pushdown = '${pushdown}'`);
    // The default store does what the newest server does.
    const version = namespace === 'stored' ? '8.2' : (await mongo.client.db().admin().serverInfo()).version;
    const [failures, outcomes] = [new Array<string>(), new Map<string, number>()];
    for (const each of crudTests()) {
      const fail = (error: Error) => (failures.push(`${each.name}: ${error.message}`), 'failed');
      const outcome = each.reasonToSkip(version) ?? (await each.run(client).then(() => 'passed', fail));
      outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
    }
    console.log(`CRUD suite, ${namespace}:`, Object.fromEntries(outcomes));
    expect(failures).toEqual([]);
    expect(outcomes.get('passed')).toBeGreaterThan(100);
  });
});

test.for(SCRIPTS)('%s gives on MongoDB what it gives on the default store', async (file) => {
  const namespace = file.replace(/\W.*/, '');
  await trivium.client.sql(
    `CREATE SOURCE "${namespace}" TYPE 'mongodb' OPTIONS (url '${mongo.url(database(namespace))}')`,
  );
  await runMqlScript(trivium, file, namespace, false);
});

describe('on MongoDB', () => {
  const run = async (text: string) => plain(await trivium.client.mongo(text, { namespace: 'native' }));

  test('text and geo queries run, with pushdown on or off', async () => {
    await run('db.places.insertMany([{_id: 1, name: "old town", at: [0, 1]}, {_id: 2, name: "new town", at: [5, 5]}])');
    await run('db.places.createIndexes([{name: "text"}, {at: "2d"}])');
    for (const setting of ['off', 'on']) {
      await trivium.client.sql(`SET pushdown = '${setting}'`);
      expect(await run('db.places.find({$text: {$search: "old"}}, {_id: 1})')).toEqual([{ _id: 1 }]);
      expect(await run('db.places.find({at: {$near: [6, 6]}}, {_id: 1})')).toEqual([{ _id: 2 }, { _id: 1 }]);
    }
  });

  test('the longest prefix runs natively, and a $lookup elsewhere sends its keys in batches', async () => {
    await run(
      'db.aggregate([{$documents: [{n: {$range: [0, 3000]}}]}, {$unwind: "$n"}, {$project: {_id: "$n"}}, {$out: {db: "stored", coll: "far"}}])',
    );
    await run(`db.near.insertMany(${JSON.stringify(Array.from({ length: 50 }, (_, _id) => ({ _id })))})`);
    const lookup = (from: string) => `{$lookup: {from: ${from}, localField: "_id", foreignField: "_id", as: "r"}}`;
    const pipeline = `[{$match: {_id: {$lt: 20}}}, ${lookup('{db: "native", coll: "near"}')}, ${lookup('{db: "stored", coll: "far"}')}]`;
    expect(await run(`db.near.aggregate(${pipeline}).explain("executionStats")`)).toMatchObject([
      {
        inputs: [
          { operator: '$lookup', actual: { rows: 20 } },
          { source: 'native', native: expect.stringContaining('$lookup'), actual: { rows: 20 } },
          { source: 'store', actual: { rows: 20, roundTrips: 1 } },
        ],
      },
    ]);
  });
});

test('generated statements give on the default store what MongoDB gives', { timeout: 0 }, async () => {
  const [first, count] = [
    Number(process.env.TRIVIUM_TEST_MQL_FIRST_CASE ?? 0),
    Number(process.env.TRIVIUM_TEST_MQL_CASES ?? 300),
  ];
  const [pushed, unpushed] = [
    await trivium.connect({ namespace: 'stored' }),
    await trivium.connect({ namespace: 'stored' }),
  ];
  await unpushed.sql("SET pushdown = 'off'");
  const { refused, differences } = await compareWithMongo(
    mongo.client.db(database('oracle')),
    pushed,
    unpushed,
    first,
    count,
  );
  console.log(`${count} cases, ${refused} refused by MongoDB, ${differences.length} different`);
  expect(differences).toEqual([]);
  expect(refused).toBeLessThanOrEqual(Math.max(1, count / 5));
});

test('generated pipelines give on tables, and across stores, what MongoDB gives', { timeout: 0 }, async () => {
  await trivium.client.sql(`CREATE NAMESPACE near; CREATE DOCUMENT NAMESPACE documents;
    CREATE SOURCE far TYPE 'postgres' OPTIONS (url '${await trivium.databaseUrl('far')}');
    CREATE SOURCE shop TYPE 'mongodb' OPTIONS (url '${mongo.url(database('shop'))}')`);
  const subjects = [await trivium.connect({ namespace: 'near' }), await trivium.connect({ namespace: 'near' })];
  await subjects[1]!.sql("SET pushdown = 'off'");
  const stores = { oracle: await trivium.connect({ namespace: 'shop' }), subjects };
  const [seed, cases] = [process.env.TRIVIUM_TEST_MQL_FIRST_CASE ?? 1, process.env.TRIVIUM_TEST_MQL_CASES ?? 300];
  expect((await compareOnTables(stores, Number(seed), Number(cases))).join('\n')).toBe('');
});

test('generated groups give on collections of loose types what MongoDB gives', { timeout: 0 }, async () => {
  await trivium.client.sql(`CREATE SOURCE loose TYPE 'mongodb' OPTIONS (url '${mongo.url(database('loose'))}')`);
  const [seed, cases] = [process.env.TRIVIUM_TEST_MQL_FIRST_CASE ?? 1, process.env.TRIVIUM_TEST_MQL_CASES ?? 300];
  const [oracle, subject] = [await trivium.connect({ namespace: 'loose' }), await trivium.connect()];
  expect((await compareOnCollections(oracle, subject, Number(seed), Number(cases))).join('\n')).toBe('');
});
