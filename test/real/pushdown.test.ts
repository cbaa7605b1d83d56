import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMongo, type TestMongo } from '../support/mongodb';
import { startNeo4j, type TestNeo4j } from '../support/neo4j';
import { movedFrom } from '../support/optimiser/moved';
import { queryPostgres, startPostgres, type TestPostgres } from '../support/postgres';
import { plain, sorted, startTrivium, type Trivium } from '../support/trivium';

const ROWS = 500_000;
/** Row n is (id n, kind n % 1000, amount n % 7), in every store. */
const ids = Array.from({ length: ROWS }, (_, index) => index + 1);
const keys = Array.from({ length: 20 }, (_, index) => 1 + index * 24_999);

let trivium: Trivium, postgres: TestPostgres, mongo: TestMongo, neo4j: TestNeo4j;

beforeAll(async () => {
  [trivium, postgres, mongo] = await Promise.all([startTrivium(), startPostgres(), startMongo()]);
  const [url, database] = [await postgres.createDatabase(), mongo.client.db('pushdown')];
  await database.dropDatabase();
  await Promise.all([
    queryPostgres(
      url,
      `CREATE TABLE big AS SELECT n AS id, n % 1000 AS kind, n % 7 AS amount FROM generate_series(1, ${ROWS}) n; ANALYZE`,
    ),
    database.collection('big').insertMany(ids.map((id) => ({ id, kind: id % 1000, amount: id % 7 }))),
  ]);
  neo4j = await startNeo4j();
  await neo4j.run(
    `UNWIND range(1, ${ROWS}) AS n CALL (n) { CREATE (:big {id: n, kind: n % 1000, amount: n % 7}) } IN TRANSACTIONS OF 50000 ROWS`,
  );
  await trivium.client.sql(`
    CREATE SOURCE postgres TYPE 'postgres' OPTIONS (url '${url}');
    CREATE SOURCE mongodb TYPE 'mongodb' OPTIONS (url '${mongo.url('pushdown')}');
    CREATE SOURCE neo4j TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions};
    CREATE TABLE wanted (id INTEGER);
    INSERT INTO wanted VALUES ${keys.map((id) => `(${id})`).join(', ')};
    CREATE TABLE kinds (kind INTEGER, name TEXT);
    INSERT INTO kinds VALUES ${ids
      .slice(0, 10)
      .map((kind) => `(${kind}, '${kind % 2 ? 'odd' : 'even'}')`)
      .join(', ')}`);
});

afterAll(async () => {
  await trivium?.stop();
  await Promise.all([neo4j?.stop(), mongo?.stop(), postgres?.stop()]);
});

const sumOf = (test: (id: number) => boolean) => ids.reduce((sum, id) => sum + (test(id) ? id % 7 : 0), 0);
const amounts = keys.map((id) => [id, id % 7]);

describe.each(['postgres', 'mongodb', 'neo4j'])('half a million rows in %s', (source) => {
  const big = `${source}.big b`;
  test.each([
    {
      name: 'GROUP BY moves its groups',
      sql: `SELECT amount, count(*) FROM ${big} GROUP BY amount`,
      rows: [0, 1, 2, 3, 4, 5, 6].map((amount) => [amount, ids.filter((id) => id % 7 === amount).length]),
    },
    { name: 'top-N moves N', sql: `SELECT id FROM ${big} ORDER BY amount DESC, id LIMIT 3`, rows: [[6], [13], [20]] },
    {
      name: 'a join moves the matches',
      sql: `SELECT b.id, amount FROM ${big} JOIN wanted w ON w.id = b.id`,
      rows: amounts,
    },
    {
      name: 'a left join too',
      sql: `SELECT w.id, amount FROM wanted w LEFT JOIN ${big} ON w.id = b.id`,
      rows: amounts,
    },
    { name: 'IN too', sql: `SELECT id, amount FROM ${big} WHERE id IN (SELECT id FROM wanted)`, rows: amounts },
    {
      name: 'EXISTS too',
      sql: `SELECT id, amount FROM ${big} WHERE EXISTS (SELECT 1 FROM wanted w WHERE w.id = b.id)`,
      rows: amounts,
    },
    {
      name: 'NOT EXISTS too',
      sql: `SELECT id FROM wanted w WHERE NOT EXISTS (SELECT 1 FROM ${big} WHERE w.id = b.id)`,
      rows: [],
      moved: 20,
    },
    {
      name: 'NOT IN too, beside its two questions about NULLs',
      sql: `SELECT id FROM wanted WHERE id NOT IN (SELECT id FROM ${big})`,
      rows: [],
      // PostgreSQL answers each with a row; the others send one only if they have one.
      moved: source === 'postgres' ? 22 : 21,
      roundTrips: 3,
    },
    {
      name: 'a scalar subquery too',
      sql: `SELECT id, (SELECT amount FROM ${big} WHERE b.id = w.id) FROM wanted w`,
      rows: amounts,
    },
    {
      name: 'a correlated aggregate too',
      sql: `SELECT id, (SELECT sum(amount) FROM ${big} WHERE b.id = w.id) FROM wanted w`,
      rows: amounts,
    },
    {
      name: 'a sum over a join to ten rows moves ten',
      sql: `SELECT name, sum(amount) FROM ${big} JOIN kinds k ON k.kind = b.kind GROUP BY name`,
      rows: ['even', 'odd'].map((name, parity) => [
        name,
        sumOf((id) => id % 1000 >= 1 && id % 1000 <= 10 && id % 2 === parity),
      ]),
      moved: 10,
    },
    {
      name: 'also with a factor from those rows',
      sql: `SELECT sum(amount * k.kind), count(DISTINCT name) FROM ${big} JOIN kinds k ON k.kind = b.kind`,
      rows: [[ids.slice(0, 10).reduce((sum, kind) => sum + kind * sumOf((id) => id % 1000 === kind), 0), 2]],
      moved: 10,
    },
  ])('$name', async ({ sql, rows, moved = rows.length, roundTrips = 1 }) => {
    expect(sorted(plain(await trivium.client.sql(sql)))).toEqual(sorted(rows));
    expect(await movedFrom(trivium.client, source, sql)).toMatchObject({ rows: moved, roundTrips });
  });
});
