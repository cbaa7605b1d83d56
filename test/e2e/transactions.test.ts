import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import {
  collectionItems,
  graphItems,
  inParallel,
  PARALLEL_RUNS,
  tableItems,
  transactionTests,
} from '../support/transactions';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
const stores = { tables: tableItems('public'), collections: collectionItems('docs'), graphs: graphItems('net') };
const other = tableItems('other');

beforeAll(async () => {
  trivium = await startTrivium();
  const { client } = trivium;
  await client.batch([
    'CREATE DOCUMENT NAMESPACE docs',
    'CREATE GRAPH NAMESPACE net',
    `CREATE SOURCE other TYPE 'postgres' OPTIONS (url '${await trivium.databaseUrl('other')}')`,
  ]);
  for (const items of [...Object.values(stores), other]) {
    await items.create(client);
    await items.add(client, 0);
  }
  await queryPostgres(
    await trivium.databaseUrl('other'),
    "CREATE TABLE big AS SELECT n, repeat('x', 100) AS pad FROM generate_series(1, 200000) n",
  );
});
afterAll(() => trivium.stop());

describe.each(Object.entries(stores))('a transaction on %s in PostgreSQL', (_, items) => {
  transactionTests(() => trivium, items, { undoesStatements: true, leaves: items === stores.graphs ? ['mongo'] : [] });
});

describe('no update is lost', () => {
  const sql = async (text: string) => plain(await trivium.client.sql(text));

  test('in a table without a key', async () => {
    await trivium.client.batch(['CREATE TABLE keyless (n INT)', 'INSERT INTO keyless VALUES (0)']);
    const next = `CAST(JSON_VALUE('{"n": ' || CAST(n + 1 AS VARCHAR) || '}', 'lax $.n') AS INTEGER)`;
    await inParallel(trivium, (client) => client.sql(`UPDATE keyless SET n = ${next}`));
    expect(await sql('SELECT n FROM keyless')).toEqual([[PARALLEL_RUNS]]);
  });

  test('by MQL, in a column that SQL does not compare', async () => {
    await trivium.client.batch([
      'CREATE TABLE lists (id INT PRIMARY KEY, items INTEGER ARRAY)',
      'INSERT INTO lists VALUES (1, ARRAY[0])',
    ]);
    await inParallel(trivium, (client) => client.mongo('db.lists.updateOne({id: 1}, {$push: {items: 1}})'));
    expect(await sql('SELECT CARDINALITY(items) FROM lists')).toEqual([[1 + PARALLEL_RUNS]]);
  });
});

describe('a transaction', () => {
  let inside: PrismClient;
  const committed = async () => [await stores.tables.read(trivium.client), await other.read(trivium.client)];

  beforeEach(async () => {
    await stores.tables.clear(trivium.client);
    await other.clear(trivium.client);
    inside = await trivium.connect({ autoCommit: false });
    return () => inside.close();
  });

  test('commits on two sources, and leaves no trace of how', async () => {
    await stores.tables.add(inside, 1);
    await other.add(inside, 2);
    expect(plain(await trivium.client.sql('SELECT state, sources FROM system.transactions'))).toEqual([
      ['active', 'store, other'],
    ]);
    await inside.commit();
    expect(await committed()).toEqual([
      [0, 1],
      [0, 2],
    ]);
    const catalog = await trivium.databaseUrl('catalog');
    expect(
      await queryPostgres(catalog, 'SELECT gid FROM pg_prepared_xacts UNION SELECT id FROM trivium_catalog.commits'),
    ).toEqual([]);
  });

  test('commits on neither source if one refuses at the commit', async () => {
    await queryPostgres(
      await trivium.databaseUrl('other'),
      'CREATE TABLE late (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)',
    );
    await stores.tables.add(inside, 1);
    await inside.sql('INSERT INTO other.late VALUES (1), (1)');
    await expect(inside.commit()).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    expect(await committed()).toEqual([[0], [0]]);
    expect(plain(await inside.sql('SELECT * FROM system.transactions'))).toEqual([]);
  });

  test.each([
    ['SELEKT 1', 'SYNTAX_ERROR'],
    ['SELECT nothing FROM item', 'UNKNOWN_COLUMN'],
    ['SELECT 1 / (n - 1) FROM item', 'DIVISION_BY_ZERO'],
    ['SELECT 1 / (a.n - 1) FROM item a, other.item b', 'DIVISION_BY_ZERO'],
  ])('outlives the failure of %s', async (text, code) => {
    await stores.tables.add(inside, 1);
    await expect(inside.sql(text)).rejects.toMatchObject({ code });
    await stores.tables.add(inside, 2);
    await inside.commit();
    expect(await committed()).toEqual([[0, 1, 2], [0]]);
  });

  test('finds in SQL the fields, labels and relationship types that it has just made', async () => {
    await inside.mongo('db.item.insertOne({n: 7, draft: true})', { namespace: 'docs' });
    await inside.cypher('CREATE (:Draft {x: 1})-[:CITES {page: 2}]->(:Draft {x: 3})', { namespace: 'net' });
    expect(plain(await inside.sql('SELECT draft FROM docs.item WHERE n = 7'))).toEqual([[true]]);
    const cited = 'SELECT page, x FROM net."CITES" c JOIN net."Draft" d ON c._end = d._id';
    expect(plain(await inside.sql(cited))).toEqual([[2, 3]]);
    await expect(inside.sql('SELECT drat FROM docs.item')).rejects.toMatchObject({ code: 'UNKNOWN_COLUMN' });
    await expect(trivium.client.sql('SELECT draft FROM docs.item WHERE n = 7')).rejects.toMatchObject({
      code: 'UNKNOWN_COLUMN',
    });
  });

  test('is committed by DDL', async () => {
    await stores.tables.add(inside, 1);
    await inside.sql('CREATE TABLE made (n INT)');
    await inside.rollback();
    expect(await committed()).toEqual([[0, 1], [0]]);
  });

  test('can be begun by a statement in auto-commit', async () => {
    await inside.configure({ autoCommit: true });
    await inside.batch([
      'BEGIN',
      'INSERT INTO item (n) VALUES (1)',
      'ROLLBACK',
      'BEGIN',
      'INSERT INTO item (n) VALUES (2)',
      'COMMIT',
      'INSERT INTO item (n) VALUES (3)',
    ]);
    expect(await committed()).toEqual([[0, 2, 3], [0]]);
  });

  test('keeps a cursor readable across later statements and its commit', async () => {
    await other.add(inside, 1);
    let [rows, sum] = [0, 0];
    for await (const page of inside.stream('SELECT n, pad FROM other.big', { fetchSize: 5000 })) {
      if (rows === 0) {
        await other.add(inside, 2);
        await inside.commit();
      }
      for (const [n] of plain(page) as number[][]) [rows, sum] = [rows + 1, sum + n];
    }
    expect([rows, sum]).toEqual([200_000, (200_000 * 200_001) / 2]);
    expect(await committed()).toEqual([[0], [0, 1, 2]]);
  });

  test('outlives a cursor that is left early', async () => {
    await other.add(inside, 1);
    const pages = inside.stream('SELECT n, pad FROM other.big', { fetchSize: 10 });
    await pages.next();
    await pages.return();
    await other.add(inside, 2);
    await inside.commit();
    expect(await committed()).toEqual([[0], [0, 1, 2]]);
  });

  test('keeps a cursor readable when its table is dropped', async () => {
    await inside.sql('CREATE TABLE other.doomed AS SELECT * FROM other.big');
    let rows = 0;
    for await (const page of inside.stream('SELECT * FROM other.doomed', { fetchSize: 5000 })) {
      if (rows === 0) await inside.sql('DROP TABLE other.doomed');
      rows += (plain(page) as unknown[]).length;
    }
    expect(rows).toBe(200_000);
  });

  test('takes a batch whole or not at all', async () => {
    await inside.configure({ autoCommit: true });
    const insert = await inside.prepare('INSERT INTO item (n) VALUES (?)');
    await expect(insert.batch([[1], [0]])).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    await insert.batch([[1], [2n], ['3']]);
    const update = await inside.prepare('UPDATE item SET n = ? WHERE n = ?');
    await expect(
      update.batch([
        [4, 1],
        [0, 2],
      ]),
    ).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    await update.batch([
      [4, 1],
      [5, 4],
    ]);
    expect(await committed()).toEqual([[0, 2, 3, 5], [0]]);
  });
});
