import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { profile } from '../support/cypher/profile';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let client: PrismClient;
const connect = (options = {}) => trivium.connect({ namespace: 'g', ...options });
const rows = async (text: string) => plain(await client.cypher(text));

const PEOPLE = 3000;

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--query-memory-bytes', '64MB'] });
  await trivium.client.cypher('CREATE DATABASE g');
  client = await connect();
  await client.cypher('CREATE CONSTRAINT FOR (p:Person) REQUIRE p.id IS UNIQUE');
  await client.cypher(`UNWIND range(0, ${PEOPLE - 1}) AS id CREATE (:Person {id: id, team: id % 3})`);
  await client.cypher(
    `MATCH (a:Person) UNWIND [1, 7, 31] AS step MATCH (b:Person {id: (a.id + step) % ${PEOPLE}}) CREATE (a)-[:KNOWS]->(b)`,
  );
});
afterAll(() => trivium.stop());

describe('results', () => {
  test('elements come in a graph frame, each with its variable', async () => {
    const result = await client.cypher('MATCH p = (a:Person {id: 0})-[r]->(b {id: 7}) RETURN a, r, p');
    expect(result.kind).toBe('graph');
    const elements = plain(result) as { variable: string; id: string }[];
    expect(elements.map(({ variable }) => variable)).toEqual(['a', 'r', 'p', 'p', 'p']);
    expect(elements[0]).toMatchObject({ labels: ['Person'], properties: { id: 0, team: 0 } });
    expect(elements[3]!.id).toBe(elements[1]!.id);
  });

  test('a graph result is paged', async () => {
    const sizes = [];
    for await (const page of client.stream('MATCH (p:Person) RETURN p', { language: 'cypher', fetchSize: 1000 }))
      sizes.push(page.kind === 'graph' ? page.elements.length : NaN);
    expect(sizes.filter((size) => size > 0)).toEqual([1000, 1000, 1000]);
  });

  test('anything else is a relational frame, and a statement without RETURN counts its changes', async () => {
    expect(await client.cypher('MATCH (p:Person {id: 1}) RETURN p, p.id, count(*) AS n')).toMatchObject({
      kind: 'relational',
      columns: [{ name: 'p' }, { name: 'p.id' }, { name: 'n', type: 'BIGINT' }],
    });
    expect(await rows('CREATE (:Counted {a: 1})-[:T]->()')).toBe(5);
    expect(await rows('MATCH (:Counted)-->(n) DETACH DELETE n')).toBe(2);
  });
});

describe('what moves', () => {
  test.for([
    ['MATCH (:Person {id: 5})-->()-->(c) RETURN c.id', 1, 9],
    ['MATCH (:Person {id: 5})-[*2]->(c) RETURN c.id', 1, 9],
    ['MATCH (:Person {id: 5})-[r*2]->(c) RETURN c.id, size(r)', 1, 9],
    ['MATCH (:Person {id: 5})-[r*2]->(c) RETURN c.id, type(r[0])', 3, 13],
    ['MATCH (:Person {id: 5})-[*]->(c) RETURN count(DISTINCT c)', 1, 1],
    ['MATCH (a:Person)-->(b) WHERE a.team <> 1 RETURN b.team, count(*), sum(a.id)', 1, 3],
    ['MATCH (a:Person) RETURN a.id ORDER BY a.team DESC, a.id LIMIT 4', 1, 4],
    ['MATCH (a:Person)-->(b) WITH a.id AS id, count(b) AS n WHERE id IN [1, 2] RETURN n', 1, 2],
    ['UNWIND range(1, 500) AS id MATCH (a:Person {id: id}) RETURN count(*)', 1, 500],
    ['MATCH (a:Person) WHERE a.id < 500 OPTIONAL MATCH (a)-->(b) RETURN count(b)', 1, 1],
    ['MATCH (a:Person) WHERE a.id < 500 AND (a)-->({team: 0}) RETURN count(a)', 1, 1],
    ['MATCH p = shortestPath((:Person {id: 0})-[*]->(:Person {id: 124})) RETURN length(p)', 6, 26],
    ['UNWIND range(1, 500) AS id MERGE (a:Person {id: id}) RETURN count(a)', 1, 500],
    ['UNWIND range(1, 500) AS id MERGE (t:Tag {id: id % 100}) ON CREATE SET t.first = id', 3, 101],
    ['FOREACH (id IN range(1, 50) | MERGE (a:Left {id: id}) MERGE (b:Right {id: id}))', 6, 102],
  ] as const)('%s', async ([text, roundTrips, moved]) => {
    const figures = await profile(client, text);
    expect(figures.roundTrips).toBe(roundTrips);
    expect(figures.moved).toBeLessThanOrEqual(moved);
  });

  test.for([
    ['cypher', 'MATCH (:Person {id: 5})-[:KNOWS]->()-[:KNOWS]-(c) RETURN c.id'],
    ['cypher', 'MATCH (p:Person) WHERE p.id IN [1, 2.0, "3"] RETURN p'],
    ['sql', 'SELECT team FROM "Person" WHERE id BETWEEN 5 AND 7'],
    [
      'sql',
      'SELECT b.id FROM "Person" a JOIN "KNOWS" k ON k._start = a._id JOIN "Person" b ON b._id = k._end WHERE a.id = 5',
    ],
    ['sql', 'SELECT p.team FROM (VALUES (1), (2)) AS k (id) JOIN "Person" p ON p.id = k.id'],
  ])('PostgreSQL reads only indexes for %s: %s', async ([language, text]) => {
    const lines = (plain(await client.execute(`EXPLAIN ${text}`, { language })) as string[][]).flat();
    const native = lines.flatMap((line) => /^\s*\| (.*)/.exec(line)?.[1] ?? []).join('\n');
    const plan = JSON.stringify(
      await queryPostgres(await trivium.databaseUrl('store'), `EXPLAIN (GENERIC_PLAN) ${native}`),
    );
    expect(plan).toContain('trivium_index_');
    expect(plan).not.toContain('Seq Scan');
  });

  test('asking only for the ends visits each node once', async () => {
    expect(await rows('MATCH (:Person {id: 0})-[*]-(b) RETURN count(DISTINCT b)')).toEqual([[PEOPLE]]);
  });

  test('a join passes its keys into TABLE(cypher())', async () => {
    await client.sql('CREATE TABLE public.wanted (id INT PRIMARY KEY); INSERT INTO public.wanted VALUES (7), (9)');
    const traversal = 'MATCH (a:Person)-[*2]->(b) RETURN a.id AS id, count(DISTINCT b) AS reach';
    const join = `SELECT w.id, c.reach FROM public.wanted w JOIN TABLE(cypher('g', '${traversal}')) c ON c.id = w.id ORDER BY 1`;
    expect(plain(await client.sql(join))).toEqual([
      [7, 6],
      [9, 6],
    ]);
    expect(String(plain(await client.sql(`EXPLAIN ANALYZE ${join}`)))).not.toContain(`actual rows=${PEOPLE}`);
  });
});

describe('clients together', () => {
  const together = async (text: string) => {
    const clients = await Promise.all(Array.from({ length: 6 }, () => connect()));
    await Promise.all(
      clients.map(async (each) => {
        for (let round = 0; round < 4; round++) await each.cypher(text, { parameters: { round } });
      }),
    );
  };

  test('MERGE under a unique constraint makes one node, and no increment is lost', async () => {
    await client.cypher('CREATE CONSTRAINT FOR (c:Counter) REQUIRE c.id IS UNIQUE');
    await together('MERGE (c:Counter {id: $round}) ON CREATE SET c.n = 1 ON MATCH SET c.n = c.n + 1');
    expect(await rows('MATCH (c:Counter) RETURN collect(c.n)')).toEqual([[[6, 6, 6, 6]]]);
  });

  test('MERGE between two nodes makes one relationship', async () => {
    await together('MATCH (a:Person {id: 0}), (b:Counter {id: $round}) MERGE (a)-[:OWNS]->(b)');
    expect(await rows('MATCH ()-[r:OWNS]->() RETURN count(r)')).toEqual([[4]]);
  });

  test('a transaction reads its own writes, survives a failed statement, and keeps its nodes from being deleted', async () => {
    await client.cypher('CREATE (:Target {hits: 0}), (:Target:Spare {hits: 0})');
    const writer = await connect({ autoCommit: false });
    await writer.cypher('MATCH (t:Target&!Spare), (s:Spare) CREATE (:Draft)-[:AIMS]->(t) SET s.hits = 1');
    await expect(writer.cypher('CREATE (:Draft) WITH * MATCH (d:Draft) CREATE (:Person {id: 0})')).rejects.toThrow(
      'DUPLICATE_KEY',
    );
    expect(plain(await writer.cypher('MATCH (d:Draft) RETURN count(d)'))).toEqual([[1]]);
    expect(plain(await writer.sql('SELECT sum(hits) FROM "Target"'))).toEqual([[1]]);
    expect(await rows('MATCH (d:Draft) RETURN count(d)')).toEqual([[0]]);

    const deletion = expect(client.cypher('MATCH (t:Target&!Spare) DELETE t')).rejects.toThrow('DeleteConnectedNode');
    await new Promise((resolve) => setTimeout(resolve, 200));
    await writer.commit();
    await deletion;
    expect(await rows('MATCH (:Draft)-->(t:Target) RETURN count(t)')).toEqual([[1]]);
  });
});

describe('limits', () => {
  test.for([
    'RETURN size(range(1, 1000000000))',
    'MATCH (:Person {id: 0})-[*30..]->(b) RETURN count(b)',
    'UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN size(collect([a, b]))',
    'RETURN [x IN range(1, 100000) | range(1, 10000)]',
    'RETURN reduce(list = [], x IN range(1, 60) | [list, list])',
    "RETURN reduce(text = 'ab', x IN range(1, 60) | text + text)",
  ])('%s outgrows the memory limit', (text) => expect(rows(text)).rejects.toThrow(/LIMIT_EXCEEDED.*memory limit/));

  test.for([
    ['brackets', '(', '1', ')'],
    ['negations', 'NOT ', 'true', ''],
    ['signs', '- ', '1', ''],
    ['choices', 'CASE WHEN true THEN ', '1', ' END'],
    ['properties', '', '{}', '.a'],
    ['tests', '', '1', ' IS NULL'],
    ['label negations', '', 'null:', '!'],
  ] as const)('deep %s are refused by name', ([, open, inner, close]) =>
    expect(rows(`RETURN ${open.repeat(100_000)}${inner}${close.repeat(100_000)}`)).rejects.toThrow(
      /LIMIT_EXCEEDED.*nested/,
    ),
  );

  test('what is just within the nesting limit runs', async () => {
    expect(await rows(`RETURN ${'head(['.repeat(95)}1${'])'.repeat(95)}`)).toEqual([[1]]);
  });

  test('long flat chains need no stack', async () => {
    const many = (make: (index: number) => string, separator: string) =>
      Array.from({ length: 10_000 }, (_, index) => make(index)).join(separator);
    expect(await rows(`RETURN ${many(() => '1', ' + ')}`)).toEqual([[10_000]]);
    expect(
      await rows(`MATCH (p:Person {id: 5}) WHERE ${many((index) => `p.team = ${index}`, ' OR ')} RETURN count(p)`),
    ).toEqual([[1]]);
    expect(await rows(`MATCH (p:Person) WHERE p.id IN [${many(String, ', ')}] RETURN count(p)`)).toEqual([[PEOPLE]]);
    expect(await rows(`WITH 0 AS x ${many(() => 'WITH x + 1 AS x', ' ').slice(0, 16 * 2000)} RETURN x`)).toEqual([
      [2000],
    ]);
  });

  test('a long computation lets others run, and ends at the time limit', async () => {
    const slow = await connect();
    await slow.sql("SET statement_timeout = '1500'");
    let isRunning = true;
    const text = 'WITH range(1, 100000) AS list RETURN reduce(a = 0, x IN list | a + reduce(b = 0, y IN list | b + 1))';
    const timedOut = expect(slow.cypher(text).finally(() => (isRunning = false))).rejects.toThrow(/TIMEOUT.*limit/);
    let answered = 0;
    while (isRunning) answered += Number((await client.cypher('RETURN 1')).kind === 'relational');
    await timedOut;
    expect(answered).toBeGreaterThan(3);
  });
});
