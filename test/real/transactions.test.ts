import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMongo, type TestMongo } from '../support/mongodb';
import { startNeo4j, type TestNeo4j } from '../support/neo4j';
import { collectionItems, graphItems, tableItems, transactionTests } from '../support/transactions';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let mongo: TestMongo;
let neo4j: TestNeo4j;
const [table, collection, graph] = [tableItems('public'), collectionItems('docs'), graphItems('net')];
const all = [table, collection, graph];

beforeAll(async () => {
  [trivium, mongo, neo4j] = await Promise.all([startTrivium(), startMongo(), startNeo4j()]);
  await mongo.client.db('trivium_transactions').dropDatabase();
  await trivium.client.batch([
    `CREATE SOURCE docs TYPE 'mongodb' OPTIONS (url '${mongo.url('trivium_transactions')}')`,
    `CREATE SOURCE net TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`,
  ]);
  for (const items of all) {
    await items.create(trivium.client);
    await items.add(trivium.client, 0);
  }
});
afterAll(() => Promise.all([trivium.stop(), mongo.stop(), neo4j.stop()]));

describe.each([
  ['MongoDB', collection],
  ['Neo4j', graph],
])('a transaction on %s', (_, items) =>
  transactionTests(() => trivium, items, {
    undoesStatements: false,
    leaves: items === graph ? ['cypher', 'mongo'] : [],
  }),
);

test.each([
  {
    items: collection,
    language: 'mongo' as const,
    endless: `db.item.aggregate([{$set: {a: {$range: [0, 100000]}}}, {$unwind: '$a'},
      {$match: {$expr: {$in: [-1, {$range: [0, {$add: ['$a', 100000]}]}]}}}])`,
    running: async () =>
      (await mongo.client.db('admin').command({ currentOp: 1, 'command.aggregate': 'item' })).inprog as unknown[],
  },
  {
    items: graph,
    language: 'cypher' as const,
    endless: 'MATCH (i:item) UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN max(a + b + i.n)',
    running: () => neo4j.run("SHOW TRANSACTIONS WHERE currentQuery CONTAINS 'UNWIND ' + 'range'"),
  },
])('a $language read that times out stops at its source, with its transaction', async (store) => {
  const { items, language, endless, running } = store;
  await items.clear(trivium.client);
  const inside = await trivium.connect({ autoCommit: false, namespace: items.namespace });
  await items.add(inside, 1);
  await inside.sql("SET statement_timeout = '2000'");
  const refused = expect(inside[language](endless)).rejects.toThrow('TIMEOUT');
  await expect.poll(running, { timeout: 2000 }).toHaveLength(1);
  await refused;
  await expect.poll(running, { timeout: 10_000 }).toEqual([]);
  await expect(inside.commit()).rejects.toThrow(/TRANSACTION_FAILED.*only with its transaction/);
  expect(await items.read(trivium.client)).toEqual([0]);
});

describe('a transaction across stores', () => {
  const committed = () => Promise.all(all.map((items) => items.read(trivium.client)));
  async function begin() {
    for (const items of all) await items.clear(trivium.client);
    return trivium.connect({ autoCommit: false });
  }

  test('refuses a second store that cannot prepare, before writing to it, and goes on', async () => {
    const inside = await begin();
    await table.add(inside, 1);
    await collection.add(inside, 1);
    await expect(graph.add(inside, 1)).rejects.toThrow(/NOT_ATOMIC.*"docs".*"net".*best_effort/);
    await inside.commit();
    expect(await committed()).toEqual([[0, 1], [0, 1], [0]]);
  });

  test('writes to all three as a best effort', async () => {
    const inside = await begin();
    await inside.sql("SET commit_mode = 'best_effort'");
    for (const items of all) await items.add(inside, 2);
    await inside.commit();
    expect(await committed()).toEqual([
      [0, 2],
      [0, 2],
      [0, 2],
    ]);
  });

  test('shows its markers to no statement', async () => {
    const inside = await begin();
    for (const items of [collection, graph]) {
      await table.add(inside, items === graph ? 3 : 4);
      await items.add(inside, 3);
      await inside.commit();
    }
    const listed = await inside.sql(
      "SELECT namespace, name FROM system.entities WHERE namespace IN ('docs', 'net') ORDER BY 1",
    );
    expect(plain(listed)).toEqual([
      ['docs', 'item'],
      ['net', 'item'],
    ]);
  });
});

describe.each(['public', 'docs', 'net'])('in %s', (namespace) => {
  const texts = [
    `it's "quoted"`,
    'back`tick\\',
    '$1 $set $$ROOT',
    '-- /* // */',
    "'); DROP TABLE item; --",
    '{"$gt": ""}',
    '\\u0060 \\n',
  ];
  const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

  test.each(texts.map((text, index) => [text, index] as const))(
    '%s stays text, as a name and as a value',
    async (text, index) => {
      const { client } = trivium;
      // MongoDB takes no `$` in a collection's name, or at the start of a field's.
      const [entity, field] = [`e${index} ${namespace === 'docs' ? text.replaceAll('$', '') : text}`, `f ${text}`];
      const backticked = (name: string) => `\`${name.replaceAll('`', '``')}\``;
      const write = {
        public: async () => {
          await client.sql(`CREATE TABLE ${quoted(entity)} (${quoted(field)} TEXT)`);
          await client.sql(`INSERT INTO ${quoted(entity)} VALUES (?)`, { parameters: [text] });
        },
        docs: () =>
          client.mongo(`db.getCollection(${JSON.stringify(entity)}).insertOne(${JSON.stringify({ [field]: text })})`, {
            namespace,
          }),
        net: () =>
          client.cypher(`CREATE (:${backticked(entity)} {${backticked(field)}: $text})`, {
            namespace,
            parameters: { text },
          }),
      };
      await write[namespace as keyof typeof write]();
      const literal = `'${text.replaceAll("'", "''")}'`;
      const query = `SELECT ${quoted(field)}, ${literal}, count(*) FROM ${quoted(entity)} WHERE ${quoted(field)} = ${literal} GROUP BY 1`;
      expect(plain(await client.sql(query, { namespace }))).toEqual([[text, text, 1]]);
    },
  );
});
