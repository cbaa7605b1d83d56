import { afterAll, beforeAll, describe, expect } from 'vitest';
import { consoleTest, ENDLESS, eventually } from '../../support/console';
import { queryPostgres } from '../../support/postgres';
import { plain, startTrivium } from '../../support/trivium';

let trivium;
const test = consoleTest(() => trivium);
const sql = async (text) => plain(await trivium.client.sql(text));
const countOf = async (table) => (await sql(`SELECT count(*) FROM ${table}`))[0][0];
const newTable = (name) => trivium.client.sql(`CREATE TABLE ${name} (n INTEGER PRIMARY KEY)`);

beforeAll(async () => {
  trivium = await startTrivium();
  await trivium.client.sql('CREATE DOCUMENT NAMESPACE docs; CREATE GRAPH NAMESPACE net');
});
afterAll(() => trivium?.stop());

describe('a script', () => {
  test("shows each statement's own result, in every language", async ({ tab }) => {
    await tab.run(`DROP TABLE IF EXISTS a; CREATE TABLE a (n INTEGER); INSERT INTO a VALUES (1), (2), (3);
      SELECT n FROM a ORDER BY n; UPDATE a SET n = 7 WHERE n = 1 RETURNING n; DELETE FROM a WHERE n > 9`);
    expect(await tab.outcomes()).toEqual([
      'Nothing done',
      'Table created',
      '3 rows inserted',
      '3 rows',
      '1 row updated',
      '0 rows deleted',
    ]);
    expect(await tab.cells()).toEqual(['7']);
    await tab.page.getByRole('button', { name: 'SELECT n FROM a' }).click();
    await eventually(tab.cells).toEqual(['1', '2', '3']);

    const mql = 'db.createCollection("c")\ndb.c.insertMany([{a: 1}, {a: 2}])\ndb.c.updateMany({}, {$set: {a: 2}})';
    await tab.run(`${mql}\ndb.c.find()`, 'MongoDB', 'docs');
    expect(await tab.outcomes()).toEqual([
      'Collection created',
      '2 documents inserted',
      '2 documents matched, 1 modified',
      '2 documents',
    ]);

    await tab.run(
      'CREATE (); CREATE (:A {x: 1, y: 2})-[:R]->(); MATCH (n:A) DETACH DELETE n; MATCH (n:A) SET n.x = 1',
      'Cypher',
      'net',
    );
    expect(await tab.outcomes()).toEqual([
      '1 node created',
      '2 nodes created, 1 relationship created, 2 properties set, 1 label added',
      '1 node deleted, 1 relationship deleted',
      'Nothing changed',
    ]);
  });

  test.for([
    [
      'SQL',
      'public',
      {
        'CREATE TABLE made AS SELECT 1 AS n': 'Table created, with 1 row',
        BEGIN: 'Transaction begun',
        'DELETE FROM made RETURNING n': '1 row deleted, in the transaction',
        ROLLBACK: 'Rolled back',
      },
    ],
    [
      'MongoDB',
      'docs',
      {
        'db.w.insertMany([{a: 1}, {a: 2}])': '2 documents inserted',
        'db.w.countDocuments()': '2 documents counted',
        'db.w.aggregate([{$out: "copy"}])': "The pipeline's output was written",
        'db.w.aggregate([{$match: {a: 3}}])': '0 documents',
        'db.w.findOneAndDelete({a: 1})': '1 document deleted',
        'db.w.findOneAndUpdate({a: 1}, {$set: {a: 3}})': 'No document matched',
      },
    ],
    [
      'Cypher',
      'net',
      {
        'MERGE (n:W) RETURN n': '1 node created, 1 label added',
        'MERGE (w:W) RETURN w': 'Nothing changed',
        'MATCH (n:W) RETURN n': '1 row',
      },
    ],
  ])('tells what a write did that also gives rows, in %s', async ([language, namespace, expected], { tab }) => {
    await tab.run(Object.keys(expected).join(';\n'), language, namespace);
    expect(await tab.outcomes()).toEqual(Object.values(expected));
  });

  test('that fails marks the statement, and says what was committed', async ({ tab }) => {
    await newTable('b');
    await tab.run('INSERT INTO b VALUES (1);\nINSERT INTO b VALUES (1), (2);\nINSERT INTO b VALUES (3)');
    expect(await tab.outcomes()).toEqual(['1 row inserted', 'Failed', 'Not run']);
    expect(await tab.alert()).toMatch(/DUPLICATE_KEY.*Committed: statement 1\./);
    expect((await tab.page.locator('.failed-statement').allTextContents()).join('')).toBe(
      'INSERT INTO b VALUES (1), (2)',
    );
    await tab.run('MATCH (n) RETURN n; CREATE (n) RETURN n; RETURN 1 / 0', 'Cypher', 'net');
    expect(await tab.alert()).toContain('Committed: statement 2.');
  });

  test('is cancelled by Escape after a click on Run, and says what was committed', async ({ tab }) => {
    await newTable('c');
    await tab.write(`INSERT INTO c VALUES (1); ${ENDLESS}; INSERT INTO c VALUES (2)`);
    await tab.press('Run');
    await eventually(tab.outcomes).toEqual(['1 row inserted', 'Running', 'Waiting']);
    await tab.page.keyboard.press('Escape');
    await eventually(tab.outcomes).toEqual(['1 row inserted', 'Cancelled', 'Not run']);
    expect(await tab.alert()).toContain('Committed: statement 1.');
    expect(await countOf('c')).toBe(1);
  });

  test('that a reload interrupts has an unknown outcome', async ({ tab }) => {
    await tab.start(`SELECT 1; ${ENDLESS}`);
    await eventually(tab.outcomes).toEqual(['1 row', 'Running']);
    await tab.page.reload();
    expect(await tab.region('Interruption').textContent()).toContain('unknown');
  });

  test('whose answer is cut off has an unknown outcome', async ({ tab }) => {
    await newTable('d');
    await tab.page.route('**/api/script', async (route) => {
      const response = await route.fetch();
      await route.fulfill({ response, body: /^[^]*?"kind":"result".*\n/.exec(await response.text())[0] });
    });
    await tab.run('INSERT INTO d VALUES (1); INSERT INTO d VALUES (2)');
    expect(await tab.outcomes()).toEqual(['1 row inserted', 'Outcome unknown']);
    expect(await tab.alert()).toContain('The outcome is unknown');
    expect(await countOf('d')).toBe(2);
  });
});

describe('a transaction', () => {
  test('has a sign that survives a failure and a reload, with Commit and Roll back', async ({ tab }) => {
    await newTable('e');
    await tab.run('BEGIN; INSERT INTO e VALUES (1); SELECT nothing');
    await tab.run('INSERT INTO e VALUES (2)');
    await tab.page.getByText('1 row inserted, in the transaction.').waitFor();
    await tab.page.reload();
    expect(await tab.region('Transaction').textContent()).toContain('A transaction is open');
    expect(await countOf('e')).toBe(0);
    await tab.finish(() => tab.press('Commit'));
    expect([await countOf('e'), await tab.region('Transaction').count()]).toEqual([2, 0]);

    await tab.run('BEGIN; DELETE FROM e');
    await tab.finish(() => tab.press('Roll back'));
    expect([await countOf('e'), await tab.region('Transaction').count()]).toEqual([2, 0]);
  });

  test('is committed by DDL with a notice, and brings a warning at logout', async ({ tab }) => {
    await newTable('f');
    await tab.run('BEGIN; INSERT INTO f VALUES (1); CREATE TABLE f2 (n INTEGER)');
    expect(await tab.page.getByRole('note').textContent()).toBe('Statement 3: DDL has committed the open transaction.');
    expect(await tab.region('Transaction').count()).toBe(0);

    await tab.run('BEGIN; INSERT INTO f VALUES (2)');
    await tab.press('Log out');
    expect(await tab.dialog.textContent()).toContain('A transaction is open');
    await tab.press('Roll back and log out');
    await eventually(() => countOf('system.transactions')).toBe(0);
    expect(await countOf('f')).toBe(1);
  });
});

test('a double click or a double press runs a write once, however quick that is', async ({ tab }) => {
  await trivium.client.sql('CREATE TABLE g (n INTEGER)');
  await tab.write('INSERT INTO g VALUES (1)');
  await tab.finish(() => tab.press('Run'));
  await tab.page.mouse.down({ clickCount: 2 });
  await tab.page.mouse.up({ clickCount: 2 });

  await tab.page.clock.install();
  await tab.page.clock.pauseAt(Date.now() + 60_000);
  await tab.run('INSERT INTO g VALUES (2)');
  await tab.page.keyboard.press('ControlOrMeta+Enter');
  await tab.page.clock.resume();
  await tab.run('SELECT n FROM g ORDER BY n');
  expect(await tab.cells()).toEqual(['1', '2']);
});

test.for([
  ['SQL', 'public', 'h', 'CREATE TABLE h AS SELECT 1 AS n', 'SELECT 1; DELETE FROM h'],
  ['MongoDB', 'docs', 'docs.h', 'CREATE TABLE docs.h AS SELECT 1 AS n', 'db.h.deleteMany({})'],
  ['Cypher', 'net', 'net.H', 'CREATE TABLE net.H AS SELECT 1 AS n', 'MATCH (h:H) SET h.n = 2'],
])('Analyze asks before it runs a write in %s', async ([language, namespace, table, create, write], { tab }) => {
  const untouched = () => countOf(`${table} WHERE n = 1`);
  await trivium.client.sql(create);
  await tab.write(write, language, namespace);
  await tab.finish(() => tab.press('Analyze'));
  expect(await tab.dialog.textContent()).toContain('This statement writes');
  expect(await untouched()).toBe(1);
  await tab.finish(() => tab.press('Run and analyze'));
  await tab.page.getByRole('figure', { name: 'Plan' }).waitFor();
  expect(await untouched()).toBe(0);
});

test('a reload releases the lock of a large result', async ({ tab }) => {
  const store = await trivium.databaseUrl('store');
  const locks = async () =>
    (await queryPostgres(store, "SELECT 1 FROM pg_locks WHERE relation = 'wide'::regclass")).length;
  await queryPostgres(store, "CREATE VIEW wide AS SELECT generate_series(1, 100000000) AS n, repeat('x', 100) AS pad");
  await tab.run('SELECT * FROM wide');
  expect(await locks()).toBe(1);
  await Promise.all([tab.page.waitForResponse('**/api/release'), tab.page.reload()]);
  await eventually(locks).toBe(0);
});
