import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres } from '../../support/postgres';
import { plain, sorted, startTrivium, type Trivium } from '../../support/trivium';

let trivium: Trivium;
let url: string;

beforeAll(async () => {
  trivium = await startTrivium();
  url = await trivium.databaseUrl('shapes');
  await queryPostgres(
    url,
    `CREATE TABLE a (id int PRIMARY KEY, k int, s text COLLATE "C", n numeric, c char(4), u uuid);
     CREATE TABLE b (id int PRIMARY KEY, k bigint, s text COLLATE "C", d numeric(6, 2));
     INSERT INTO a VALUES (1, 1, 'b', 5, 'ok', '00000000-0000-0000-0000-0000000000aa'), (2, 1, 'C', 0.000042, 'no', NULL),
       (3, 2, NULL, 12345678901234567890.5, NULL, '00000000-0000-0000-0000-000000000000'), (4, NULL, 'a', NULL, 'okay', NULL);
     INSERT INTO b VALUES (1, 1, 'a', 1.5), (2, 3, 'C', -2.25), (3, NULL, NULL, NULL), (4, 1, 'ok', 0)`,
  );
  await trivium.client.sql(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}')`);
  await trivium.client.sql('CREATE DOCUMENT NAMESPACE docs');
  await trivium.client.mongo(
    `db.m.insertMany([{_id: 1, v: 1, tags: [1, 'x']}, {_id: 2, v: 2.5, tags: []}, {_id: 3, v: 'n/a'}, {_id: 4, v: NumberLong(1), tags: ['x']},
      {_id: 5, v: NumberDecimal('2.50'), tags: [{p: 7}]}, {_id: 6}, {_id: 7, v: true}])`,
    { namespace: 'docs' },
  );
});
afterAll(() => trivium.stop());

/** Numbers by value: the merge gives an unconstrained decimal the places of its whole column. */
const normal = (rows: unknown) =>
  (rows as unknown[][]).map((row) =>
    row.map((cell) => (cell === null ? null : String(cell).replace(/^(-?\d+)(?:(\.\d*[1-9])0*|\.0+)$/, '$1$2'))),
  );

async function expectUnderEveryPlan(text: string, expected: unknown) {
  const arranged = (rows: unknown) => (/ORDER BY [^)]*$/.test(text) ? normal(rows) : sorted(normal(rows)));
  for (const pushdown of ['on', 'off']) {
    await trivium.client.sql(`SET pushdown = '${pushdown}'`);
    const rows = await trivium.client.sql(text, { namespace: 'pg' }).then((result) => arranged(plain(result)), String);
    expect.soft(rows, `pushdown ${pushdown}`).toEqual(arranged(expected));
  }
}

test.each([
  'SELECT a.id, b.id FROM a FULL JOIN b ON a.k = b.k AND b.d > 0',
  'SELECT a.id, x.one, x.y FROM a LEFT JOIN (SELECT k, 1 AS one, coalesce(d, 9) AS y FROM b WHERE id > 1) x ON a.k = x.k',
  'SELECT a.id, b.id FROM a LEFT JOIN b ON a.k = b.k AND EXISTS (SELECT 1 FROM b b2 WHERE b2.id = a.id + b.id)',
  'SELECT a.id, b.id FROM a LEFT JOIN b ON b.id = (SELECT max(id) FROM b b2 WHERE b2.k = a.k)',
  'SELECT id, (SELECT count(b2.id) FROM b LEFT JOIN b b2 ON b.id = b2.id AND b2.k = a.k) FROM a',
  'SELECT a.id, x.id FROM a LEFT JOIN LATERAL (SELECT id FROM b WHERE b.k >= a.k ORDER BY id DESC LIMIT 2) x ON x.id > a.id',
  'SELECT a.id, x.t FROM a, LATERAL (SELECT sum(d * a.id) AS t FROM b WHERE b.id <= a.id) x',
  'SELECT a.id, v.x FROM a, LATERAL (VALUES (a.id), (a.k)) v(x)',
  'SELECT id, k IN (SELECT k FROM b), k NOT IN (SELECT k FROM b WHERE k > 0), s > ALL (SELECT s FROM b WHERE id < 3) FROM a',
  'SELECT id, (k, s) IN (SELECT k, s FROM b), (k, s) NOT IN (SELECT k, s FROM b WHERE id <> 3) FROM a',
  'SELECT id FROM a WHERE NOT EXISTS (SELECT count(*) FROM b WHERE b.k = a.k) OR EXISTS (SELECT 1 FROM b WHERE b.s < a.s LIMIT 1 OFFSET 1)',
  'SELECT k, count(*) FROM a GROUP BY k HAVING count(*) > (SELECT count(*) - 2 FROM b WHERE b.k = a.k)',
  'SELECT k + 1, (SELECT count(*) FROM b WHERE b.k = a.k), max(s) FROM a GROUP BY k',
  'SELECT 7 FROM a HAVING count(*) > 0',
  'SELECT count(*) FROM (SELECT sum(k) FROM a WHERE id > 9) x',
  "SELECT x, count(*) FROM (SELECT 'c' AS x, true AS y FROM a) t GROUP BY x, y ORDER BY y, x",
  'SELECT k, s, grouping(k, s), count(*) FILTER (WHERE id > 1), sum(k) FROM a GROUP BY CUBE (k, s)',
  'SELECT id, sum(k) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING), count(*) OVER (ORDER BY k RANGE 1 PRECEDING), rank() OVER (PARTITION BY k ORDER BY s DESC) FROM a',
  'SELECT k, rank() OVER (ORDER BY count(*), k) FROM a GROUP BY k',
  'SELECT id * 2 FROM (SELECT id, s FROM a ORDER BY s LIMIT 3) x WHERE id > 1 ORDER BY s DESC',
  'SELECT DISTINCT k FROM a ORDER BY k DESC LIMIT 2 OFFSET 1',
  'SELECT k FROM a EXCEPT ALL SELECT k FROM b WHERE id < 4',
  'SELECT s FROM a INTERSECT SELECT s FROM b UNION ALL SELECT NULL ORDER BY 1',
  'WITH RECURSIVE r(i, t) AS (SELECT id, s FROM a WHERE id = 1 UNION ALL SELECT i + 1, t || upper(b.s) FROM r JOIN b ON b.id = r.i) SELECT * FROM r',
  "SELECT string_agg(DISTINCT s, '' ORDER BY s DESC), percentile_disc(0.25) WITHIN GROUP (ORDER BY id DESC), percentile_cont(0) WITHIN GROUP (ORDER BY id DESC) FROM a",
  'SELECT sum(n), max(n * 0.5), min(n - 1), count(DISTINCT n) FROM a',
  'SELECT id, round(CAST(sqrt(id) / 1e6 AS numeric), 8), CAST(CAST(d AS text) AS numeric) * CAST(id * 1e2 AS numeric) FROM b',
  'SELECT n FROM a UNION SELECT d FROM b',
  'SELECT a.id, CASE WHEN a.id = 1 THEN d ELSE n END, n > d FROM a JOIN b ON a.id = b.id',
  "SELECT id, c, c = 'ok', c || '|', length(c), c IN ('no', 'okay', 'longer') FROM a",
  'SELECT a.id, b.id FROM a JOIN b ON CAST(a.c AS text) = b.s',
  "SELECT id, u = '00000000-0000-0000-0000-0000000000aa', u IN ('00000000-0000-0000-0000-000000000000', NULL) FROM a",
  'SELECT id, 100 / (id + 1) / (id * 2 - 1) / (k + id - id) / id / (id % (k + k * id + 1) + 1) FROM a',
  `SELECT ${'nullif('.repeat(40)}id${', 2)'.repeat(40)}, ${Array(40).fill('id').join(' / ')} FROM a`,
  'SELECT sum(60 / (id * id + k * k - 1)) / (count(*) + max(id) * min(id) - 1) FROM a',
  'SELECT id, CASE WHEN d <> 0 THEN round(9 / d, 2) END, CASE WHEN id > 9 THEN id / (k - k) END FROM b',
])('as PostgreSQL alone: %s', async (text) => expectUnderEveryPlan(text, await queryPostgres(url, text)));

// prettier-ignore
test.each<[string, unknown[][]]>([
  ['SELECT a.id, b.id FROM a FULL JOIN b ON a.k > b.k WHERE a.id = 3 OR b.id = 2', [[3, 1], [3, 4], [null, 2]]],
  ['SELECT count(DISTINCT k) OVER (), median(id) OVER (PARTITION BY k) FROM a', [[2, 1.5], [2, 1.5], [2, 3], [2, 4]]],
  ['SELECT array_agg(DISTINCT v ORDER BY v DESC) FROM docs.m WHERE _id < 4 OR _id = 6', [[',n/a,2.5,1']]],
  ["SELECT id, u = 'junk' FROM a WHERE id > 2", [[3, false], [4, null]]],
  ['SELECT _id FROM docs.m ORDER BY v, _id', [[1], [4], [2], [5], [3], [7], [6]]],
  ['SELECT _id FROM docs.m WHERE NOT (v = 1)', [[2], [3], [5], [7]]],
  ['SELECT v, count(*) FROM docs.m GROUP BY v', [[1, 2], [2.5, 2], ['n/a', 1], [true, 1], [null, 1]]],
  ['SELECT v, grouping(v), count(*) FROM docs.m WHERE v < 2 GROUP BY ROLLUP (v)', [[1, 0, 2], [null, 1, 2]]],
  ['SELECT count(DISTINCT v), min(v), max(v), sum(v) FILTER (WHERE v > 0) FROM docs.m', [[4, 1, true, 7]]],
  ['SELECT m._id, a.id FROM docs.m JOIN a ON m.v = a.id', [[1, 1], [4, 1]]],
  ['SELECT count(*) FROM docs.m x JOIN docs.m y ON x.v = y.v', [[10]]],
  ['SELECT _id, v IN (SELECT id FROM a) FROM docs.m WHERE _id < 4', [[1, true], [2, false], [3, false]]],
  ['SELECT v FROM docs.m INTERSECT SELECT id FROM a', [[1]]],
  ['SELECT v FROM docs.m WHERE v > 0 EXCEPT ALL SELECT id FROM a', [[1], [2.5], [2.5]]],
  ['SELECT v FROM docs.m WHERE _id < 5 UNION SELECT k FROM a', [[1], [2], [2.5], ['n/a'], [null]]],
  ['SELECT _id, t, i FROM docs.m, UNNEST(m.tags) WITH ORDINALITY AS e(t, i) WHERE _id < 5', [[1, 1, 1], [1, 'x', 2], [4, 'x', 1]]],
  ['SELECT _id, t FROM docs.m LEFT JOIN UNNEST(m.tags) AS e(t) ON t = 1 WHERE _id < 4', [[1, 1], [2, null], [3, null]]],
  ["SELECT m.tags[1].p * 2 FROM docs.m WHERE _id = 5 OR v LIKE 'n%'", [[14], [null]]],
])('%s', expectUnderEveryPlan);
