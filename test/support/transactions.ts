import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismClient } from '@trivium/prism-client';
import { expect, test } from 'vitest';
import { plain, type Trivium } from './trivium';

/** One way to keep numbered items in a namespace, in the language of its model. */
export interface Items {
  readonly namespace: string;
  create(client: PrismClient): Promise<unknown>;
  add(client: PrismClient, ...ids: number[]): Promise<unknown>;
  /** The numbers, read in each of the three languages, which must agree. */
  read(client: PrismClient): Promise<number[]>;
  clear(client: PrismClient): Promise<unknown>;
}

async function readEverywhere(client: PrismClient, namespace: string): Promise<number[]> {
  const sql = plain(await client.sql('SELECT n FROM item ORDER BY n', { namespace })) as number[][];
  const mongo = plain(await client.mongo('db.item.find({}).sort({n: 1})', { namespace })) as { n: number }[];
  const cypher = plain(await client.cypher('MATCH (i:item) RETURN i.n AS n ORDER BY n', { namespace }));
  expect(mongo.map(({ n }) => [n])).toEqual(sql);
  expect(cypher).toEqual(sql);
  return sql.flat();
}

export const tableItems = (namespace: string): Items => ({
  namespace,
  create: (client) => client.sql('CREATE TABLE item (n INT PRIMARY KEY, hits INT)', { namespace }),
  add: (client, ...ids) => client.sql(`INSERT INTO item (n) VALUES (${ids.join('), (')})`, { namespace }),
  read: (client) => readEverywhere(client, namespace),
  clear: (client) => client.sql('DELETE FROM item WHERE n <> 0', { namespace }),
});

export const collectionItems = (namespace: string): Items => ({
  namespace,
  create: (client) => client.mongo('db.item.createIndex({n: 1}, {unique: true})', { namespace }),
  add: (client, ...ids) =>
    client.mongo(`db.item.insertMany(${JSON.stringify(ids.map((n) => ({ n, hits: 0 })))})`, { namespace }),
  read: (client) => readEverywhere(client, namespace),
  clear: (client) => client.mongo('db.item.deleteMany({n: {$ne: 0}})', { namespace }),
});

export const graphItems = (namespace: string): Items => ({
  namespace,
  create: (client) => client.cypher('CREATE CONSTRAINT FOR (i:item) REQUIRE i.n IS UNIQUE', { namespace }),
  add: (client, ...ids) => client.cypher(`UNWIND [${ids}] AS n CREATE (:item {n: n, hits: 0})`, { namespace }),
  read: (client) => readEverywhere(client, namespace),
  clear: (client) => client.cypher('MATCH (i:item) WHERE i.n <> 0 DELETE i', { namespace }),
});

const [CLIENTS, RUNS_EACH] = [4, 3];
export const PARALLEL_RUNS = CLIENTS * RUNS_EACH;

export async function inParallel(trivium: Trivium, work: (client: PrismClient) => Promise<unknown>): Promise<void> {
  const clients = await Promise.all(Array.from({ length: CLIENTS }, () => trivium.connect()));
  await Promise.all(
    clients.map(async (client) => {
      for (let run = 0; run < RUNS_EACH; run++) await work(client);
      await client.close();
    }),
  );
}

/** What a transaction on one store must do, whichever it is. The items hold 0 throughout. */
export function transactionTests(
  running: () => Trivium,
  items: Items,
  /** `leaves`: the languages whose writes the store runs by its own rules, or not at all. */
  { undoesStatements, leaves = [] }: { undoesStatements: boolean; leaves?: readonly string[] },
): void {
  async function begin(): Promise<[PrismClient, PrismClient]> {
    const trivium = running();
    await items.clear(trivium.client);
    return [await trivium.connect({ autoCommit: false }), trivium.client];
  }

  test('sees its own writes in every language, which others see only after the commit', async () => {
    const [inside, outside] = await begin();
    await items.add(inside, 1, 2);
    expect(await items.read(inside)).toEqual([0, 1, 2]);
    expect(await items.read(outside)).toEqual([0]);
    await inside.commit();
    expect(await items.read(outside)).toEqual([0, 1, 2]);
  });

  test('leaves nothing after a rollback or a lost connection', async () => {
    const [inside, outside] = await begin();
    await items.add(inside, 1);
    await inside.rollback();
    await items.add(inside, 2);
    inside.destroy();
    await expect
      .poll(async () => plain(await outside.sql('SELECT * FROM system.transactions')), { timeout: 20_000 })
      .toEqual([]);
    await items.add(outside, 2);
    expect(await items.read(outside)).toEqual([0, 2]);
  });

  const inGateway = `CAST(JSON_VALUE('{"n": ' || CAST(i.n AS VARCHAR) || '}', 'lax $.n') AS INTEGER)`;
  test.for([
    `UPDATE item i SET hits = hits + 1 + 0 * ${inGateway} WHERE n = 0`,
    `MERGE INTO item i USING (VALUES (0)) v (n) ON i.n = v.n WHEN MATCHED THEN UPDATE SET hits = hits + 1 + 0 * ${inGateway}`,
  ])('loses no update that the gateway works out: %s', async (statement) => {
    const { client } = running();
    const { namespace } = items;
    await client.sql('UPDATE item SET hits = 0', { namespace });
    const plan = JSON.stringify(plain(await client.sql(`EXPLAIN ${statement}`, { namespace })));
    expect(plan).toContain('updateByKey');
    await inParallel(running(), (each) => each.sql(statement, { namespace }));
    expect(plain(await client.sql('SELECT hits FROM item WHERE n = 0', { namespace }))).toEqual([[PARALLEL_RUNS]]);
  });

  test('loses no update in Cypher', async () => {
    const cypher = (text: string, client = running().client) => client.cypher(text, { namespace: items.namespace });
    await cypher('MERGE (i:item {n: 0}) SET i.hits = 0');
    await inParallel(running(), (each) => cypher('MATCH (i:item {n: 0}) SET i.hits = i.hits + 1', each));
    expect(plain(await cypher(`MATCH (i:item {n: 0}) RETURN i.hits = ${PARALLEL_RUNS}`))).toEqual([[true]]);
  });

  const JSON_HITS = `CAST(JSON_VALUE('{"n": ' || CAST(hits AS VARCHAR) || '}', 'lax $.n') AS INTEGER)`;
  const guarded = [
    ['sql', 'UPDATE item SET hits = hits - 1 WHERE n = 0 AND hits > 0'],
    ['sql', `UPDATE item SET hits = hits - 1 WHERE n = 0 AND ${JSON_HITS} > 0`],
    ['sql', 'DELETE FROM item WHERE n = 0 AND hits > 0'],
    [
      'sql',
      'MERGE INTO item i USING (VALUES (0)) v (n) ON i.n = v.n WHEN MATCHED AND hits > 0 THEN UPDATE SET hits = hits - 1',
    ],
    ['mongo', 'db.item.updateOne({n: 0, hits: {$gt: 0}}, {$inc: {hits: -1}})'],
    ['cypher', 'MATCH (i:item {n: 0}) WHERE i.hits > 0 SET i.hits = i.hits - 1'],
    ['cypher', 'MATCH (i:item {n: 0, hits: 1}) SET i.hits = -1'],
    ['cypher', 'MATCH (i:item {n: 0}) WHERE i.hits > 0 DELETE i'],
    ['cypher', 'MATCH (i:item {n: 0}) WHERE i.hits > 0 CREATE (:item {n: 9, hits: 9}) SET i.hits = i.hits - 1'],
  ] as const;

  test.each(guarded.filter(([language]) => !leaves.includes(language)))(
    'waits, and then tests its condition again: %s %s',
    async (language, text) => {
      const [first, second] = await begin();
      const { namespace } = items;
      await second.sql('UPDATE item SET hits = 1', { namespace });
      await first.sql('UPDATE item SET hits = hits - 1', { namespace });
      const waiting = second.execute(text, { language, namespace });
      // Were it too short, the second would only come later, and be right all the same.
      await sleep(400);
      await first.commit();
      await waiting;
      expect(plain(await second.sql('SELECT n, hits FROM item', { namespace }))).toEqual([[0, 0]]);
    },
  );

  test('goes on when its first write fails', async () => {
    const [inside, outside] = await begin();
    await expect(items.add(inside, 1, 0)).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    await items.add(inside, 2);
    await inside.commit();
    expect(await items.read(outside)).toEqual([0, 2]);
  });

  test(
    undoesStatements ? 'undoes only the statement that failed' : 'refuses to commit after a failed write',
    async () => {
      const [inside, outside] = await begin();
      await items.add(inside, 1);
      await expect(items.add(inside, 2, 0)).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
      if (undoesStatements) {
        await items.add(inside, 3);
        await inside.commit();
      } else {
        await expect(items.add(inside, 3)).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
        await expect(inside.commit()).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
      }
      expect(await items.read(outside)).toEqual(undoesStatements ? [0, 1, 3] : [0]);
    },
  );
}
