import type { PrismClient } from '@trivium/prism-client';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { plain, startTrivium, type Trivium } from '../support/trivium';

const MEMORY_BYTES = 16 * 2 ** 20;
const PAD = 'x'.repeat(2048);
const ROWS = (4 * MEMORY_BYTES) / PAD.length;

let trivium: Trivium;
let client: PrismClient;
const sql = async (text: string) => plain(await client.sql(text));

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--query-memory-bytes', String(MEMORY_BYTES)] });
  client = trivium.client;
  await client.sql(`CREATE DOCUMENT NAMESPACE docs; CREATE GRAPH NAMESPACE g;
    CREATE TABLE people (id INT PRIMARY KEY, name TEXT); INSERT INTO people VALUES (1, 'Ann'), (2, 'Bo'), (3, 'O''Neil')`);
  await client.mongo(
    'db.pets.insertMany([{owner: 1, name: "Rex"}, {owner: 1, name: "Tom"}, {owner: 3, name: "Kit"}])',
    { namespace: 'docs' },
  );
  await client.cypher('CREATE (:P {id: 1})-[:KNOWS]->(:P {id: 2})-[:KNOWS]->(:P {id: 3})', { namespace: 'g' });
});
afterAll(() => trivium.stop());

describe('a statement inside SQL takes parameters', () => {
  const known = "'g', 'MATCH (:P {id: $id})-[*]->(q) WHERE q.id > $least RETURN q.id AS id'";

  test('by position or by name', async () => {
    expect(await sql(`SELECT * FROM TABLE(cypher(${known}, 1, 2))`)).toEqual([[3]]);
    expect(await sql(`SELECT * FROM TABLE(cypher(${known}, least => 0, id => 1)) ORDER BY id`)).toEqual([[2], [3]]);
    expect(await sql("SELECT * FROM TABLE(mql('public', 'db.people.find({name: ?}, {id: 1})', 'O''Neil'))")).toEqual([
      [{ id: 3 }],
    ]);
  });

  test("from SQL's own", async () => {
    const statement = await client.prepare(`SELECT count(*) FROM TABLE(cypher(${known}, ?, 0))`);
    for (const id of [1, 2, 3]) expect(plain(await statement.execute([id]))).toEqual([[3 - id]]);
  });

  test("from a PostgreSQL client's", async () => {
    const door = new pg.Client(trivium.pgUrl());
    await door.connect();
    onTestFinished(() => door.end());
    const rowsOf = async (text: string, values: unknown[]) =>
      (await door.query({ text, values, rowMode: 'array' })).rows;
    expect(
      await rowsOf(`SELECT count(*)::int FROM TABLE(cypher(${known}, $1::int, least => $2::int))`, [1, 2]),
    ).toEqual([[1]]);
    const named = "SELECT t.id::int FROM TABLE(mql('public', 'db.people.find({name: :name})', $1)) t";
    expect(await rowsOf(named, ["O'Neil"])).toEqual([[3]]);
    expect(await rowsOf(named, ['"}, {$ne: "'])).toEqual([]);
  });

  test('from each row', async () => {
    const pets = "TABLE(mql('docs', 'db.pets.countDocuments({owner: :owner})', p.id))";
    expect(await sql(`SELECT p.id, t.count FROM people p, ${pets} t ORDER BY p.id`)).toEqual([
      [1, 2],
      [2, 0],
      [3, 1],
    ]);
  });

  test.for([
    ['1', /MISSING_PARAMETER.*"least"/],
    ['1, 2, 3', /INVALID_ARGUMENT.*no parameter 3/],
    ['1, 2, id => 3', /INVALID_ARGUMENT.*twice/],
  ] as const)('and refuses (%s)', ([args, error]) =>
    expect(sql(`SELECT * FROM TABLE(cypher(${known}, ${args}))`)).rejects.toThrow(error),
  );
});

test.for([
  ['mongo', 'db.people.countDocuments({id: {$gte: :least}})'],
  ['cypher', 'MATCH (p:people) WHERE p.id >= $least RETURN count(*)'],
] as const)('a plan of %s that is used again sees each new parameter', async ([language, text]) => {
  const statement = await client.prepare(text, { language });
  const counts = [];
  for (const least of [1, 1, 3, 2, 1.5, 2.5, 'a', 1])
    counts.push(Object.values((plain(await statement.execute({ least })) as object[])[0]!)[0]);
  expect(counts).toEqual([3, 3, 1, 2, 2, 1, 0, 3]);
});

describe('of 600 rows the source sends only a few', () => {
  beforeAll(async () => {
    await client.sql(`CREATE TABLE sales (id INT PRIMARY KEY, person INT CONSTRAINT sold_by REFERENCES people (id),
        state TEXT, total DOUBLE, made TIMESTAMP, tags TEXT ARRAY);
      INSERT INTO sales SELECT n, 1 + n % 3, CASE WHEN n % 2 = 0 THEN 'open' ELSE 'paid' END, n / 4.0,
        TIMESTAMP '2025-01-01 00:00:00' + n * INTERVAL '1' HOUR, ARRAY['a', 'b'] FROM generate_series(1, 600) AS s (n)`);
    await client.mongo('db.sales.aggregate([{$out: {db: "docs", coll: "sales"}}])');
    await client.cypher(
      `UNWIND range(1, 3) AS id CREATE (p:people {id: id}) WITH p UNWIND range(p.id, 600, 3) AS n
      CREATE (p)<-[:sold_by]-(:sales {id: n, state: ['open', 'paid'][n % 2], total: n / 4.0, tags: ['a', 'b'],
        made: localdatetime('2025-01-01') + duration({hours: n})})`,
      { namespace: 'g' },
    );
  });
  const expectFew = (profile: unknown, pattern: RegExp) => {
    const counts = Array.from(JSON.stringify(profile).matchAll(pattern), ([, rows]) => Number(rows));
    expect(counts).not.toEqual([]);
    expect(Math.max(...counts)).toBeLessThan(20);
  };

  describe.for(['public', 'docs'])('MQL in %s', (namespace) => {
    test.for([
      '{$match: {state: /AI/i, tags: "a"}}, {$count: "n"}',
      '{$match: {state: /\\bopen/}}, {$group: {_id: "$person", n: {$avg: {$indexOfCP: ["$state", "e"]}}}}',
      '{$group: {_id: {$dateTrunc: {date: {$add: ["$made", 1000]}, unit: "week"}}, s: {$stdDevPop: "$total"}}}',
      '{$group: {_id: {$toInt: {$round: {$divide: ["$total", 50]}}}, m: {$median: {input: "$id", method: "approximate"}}}}',
      '{$group: {_id: "$state", best: {$topN: {n: 2, sortBy: {total: -1}, output: "$id"}}}}',
      '{$facet: {page: [{$sort: {id: 1}}, {$limit: 3}], all: [{$count: "n"}]}}',
      '{$set: {twice: {$multiply: ["$total", 2]}}}, {$match: {twice: {$gt: 295}}}',
    ])('%s', async (stages) => {
      const profile = await client.mongo(`db.sales.aggregate([${stages}]).explain("executionStats")`, { namespace });
      expectFew(plain(profile), /"actual":\{"rows":(\d+)/g);
    });
  });

  describe.for(['public', 'g'])('Cypher in %s', (namespace) => {
    test.for([
      "MATCH (s:sales) WHERE toLower(s.state) =~ '.*' AND 'a' IN s.tags RETURN toUpper(s.state), avg(s.total)",
      "MATCH (s:sales) WHERE s.made + duration('P1D') > localdatetime('2025-01-09') RETURN round(s.total / 50), stDev(s.id)",
      'MATCH (p:people)<-[:sold_by]-(s:sales) WITH p, collect(s) AS sales RETURN p.id, size(sales)',
      'MATCH (p:people) CALL (p) { MATCH (p)<-[:sold_by]-(s:sales) RETURN sum(s.id) AS n } RETURN max(n)',
      'MATCH (s:sales) RETURN count(*) AS n UNION ALL MATCH (s:sales) RETURN max(s.id) AS n',
      'MATCH (s:sales) WHERE s.total * 2 > 295 RETURN s.id',
    ])('%s', async (text) =>
      expectFew(plain(await client.cypher(`PROFILE ${text}`, { namespace })), /actual rows=(\d+)/g),
    );
  });
});

describe('four times the memory limit', { timeout: 180_000 }, () => {
  const STEP = 512;
  const numbers = `{$documents: [{n: {$range: [0, ${ROWS}]}}]}, {$unwind: "$n"}, {$set: {pad: {$concat: [{$toString: "$n"}, "${PAD}"]}}}`;

  describe.for(['public', 'docs'])('MQL in %s', (namespace) => {
    const run = async (stages: string) =>
      plain(
        await client.mongo(
          namespace === 'docs' ? `db.wide.aggregate([${stages}])` : `db.aggregate([${numbers}, ${stages}])`,
          { namespace },
        ),
      );
    beforeAll(async () => {
      for (let start = 0; namespace === 'docs' && start < ROWS; start += STEP) {
        const documents = Array.from({ length: STEP }, (_, at) => `{n: ${start + at}, pad: "${start + at}${PAD}"}`);
        await client.mongo(`db.wide.insertMany([${documents.join()}])`, { namespace });
      }
    });

    test('sorts', async () => {
      const ends = '{$group: {_id: null, first: {$first: "$n"}, last: {$last: "$n"}, n: {$sum: 1}}}';
      expect(await run(`{$sort: {pad: -1}}, ${ends}`)).toEqual([{ _id: null, first: 9, last: 0, n: ROWS }]);
    });

    test('groups', async () => {
      const pairs = '{$group: {_id: {$mod: ["$n", 20000]}, pads: {$push: "$pad"}}}';
      const total = '{$group: {_id: null, groups: {$sum: 1}, n: {$sum: {$size: "$pads"}}}}';
      expect(await run(`${pairs}, ${total}`)).toEqual([{ _id: null, groups: 20_000, n: ROWS }]);
    });
  });

  test.for([
    ['sorts', `WITH n, pad ORDER BY pad DESC SKIP ${ROWS - 1} RETURN n`, [[0]]],
    ['groups', 'WITH pad, count(*) AS c RETURN count(*), max(c)', [[ROWS, 1]]],
    ['collects', 'WITH n % 20000 AS k, collect(pad) AS pads RETURN count(*), sum(size(pads))', [[20_000, ROWS]]],
    ['drops duplicates', 'UNWIND [1, 2] AS twice WITH DISTINCT pad RETURN count(*)', [[ROWS]]],
  ] as const)('Cypher %s', async ([, rest, rows]) => {
    const text = `UNWIND range(0, ${ROWS - 1}) AS n WITH n, n + '${PAD}' AS pad ${rest}`;
    expect(plain(await client.cypher(text, { namespace: 'g' }))).toEqual(rows);
  });
});
