import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { plain, sorted, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;

const rows = async (text: string) => sorted(plain(await trivium.client.sql(text)) as number[][]);
const planOf = async (text: string) => (plain(await trivium.client.sql(`EXPLAIN ${text}`)) as string[][]).join('\n');

const chain = (length: number, step: (last: string, index: number) => string, last = `SELECT * FROM c${length}`) =>
  `WITH c0 AS (SELECT i FROM n), ${Array.from({ length }, (_, index) => `c${index + 1} AS (${step(`c${index}`, index)})`).join()} ${last}`;
const selfJoin = (last: string) => `SELECT a.i + 1 AS i FROM ${last} a JOIN ${last} b ON a.i = b.i`;
const countDown = (last: string, index: number) => `CASE WHEN i > ${index} THEN i - 1 ELSE i END AS i FROM ${last}`;

beforeAll(async () => {
  trivium = await startTrivium();
  await trivium.client.batch([
    'CREATE TABLE n (i INT PRIMARY KEY)',
    'INSERT INTO n VALUES (1), (20), (30)',
    'CREATE VIEW v0 AS SELECT i FROM n',
    ...Array.from({ length: 16 }, (_, index) => `CREATE VIEW v${index + 1} AS ${selfJoin(`v${index}`)}`),
  ]);
});
afterAll(() => trivium.stop());

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  beforeAll(() => trivium.client.sql(`SET pushdown = '${pushdown}'`));

  test('a chain of self-joins has a plan in proportion to its text', async () => {
    expect(await rows(chain(30, selfJoin))).toEqual([[31], [50], [60]]);
    expect(await rows('SELECT * FROM v16')).toEqual([[17], [36], [46]]);
    expect((await planOf(chain(30, selfJoin))).split('\n').length).toBeLessThan(30 * 30);
  });

  test('shared subplans take parameters, feed writes and serve subqueries', async () => {
    const text = chain(
      6,
      (last) => `${selfJoin(last)} WHERE a.i < :most`,
      'SELECT i FROM n WHERE i + 6 IN (SELECT i FROM c6)',
    );
    const prepared = await trivium.client.prepare(text);
    expect(sorted(plain(await prepared.execute({ most: 28 })) as number[][])).toEqual([[1], [20]]);
    expect(plain(await prepared.execute({ most: 10 }))).toEqual([[1]]);
    expect(plain(await trivium.client.sql(`INSERT INTO n ${chain(6, selfJoin)}`))).toBe(3);
    expect(plain(await trivium.client.sql('DELETE FROM n WHERE i IN (7, 26, 36)'))).toBe(3);
  });

  test('every use of a common table sees the same random values', async () => {
    const text =
      'WITH r AS (SELECT i, rand() AS x FROM n) SELECT count(*) FROM r a JOIN r b ON a.x = b.x AND a.i = b.i';
    expect(await rows(text)).toEqual([[3]]);
  });
});

// Fourteen steps would take gigabytes at the server without the fence, so the plan is looked at before it is run.
test.each([
  ['projections', (last: string, index: number) => `SELECT ${countDown(last, index)}`],
  ['filters', (last: string, index: number) => `SELECT ${countDown(last, index)} WHERE i > -5`],
  ['groups', (last: string, index: number) => `SELECT DISTINCT ${countDown(last, index)}`],
  ['unions', (last: string, index: number) => `SELECT ${countDown(last, index)} UNION ALL SELECT i FROM n WHERE i = 7`],
])('PostgreSQL cannot inline a whole chain of %s', async (_, step) => {
  await trivium.client.sql("SET pushdown = 'on'");
  const text = chain(14, step, 'SELECT * FROM c14 WHERE i > 0');
  expect((await planOf(text)).match(/offset 0/g)?.length).toBeGreaterThan(1);
  expect(await rows(text)).toEqual([[10], [16]]);
});

test('a shared subplan is checked against grants', async () => {
  await trivium.client.batch(["CREATE USER ann PASSWORD 'x'", 'GRANT INSERT ON NAMESPACE public TO ann']);
  const ann = await trivium.connect({ user: 'ann', password: 'x' });
  await expect(ann.sql(chain(8, selfJoin))).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
});
