import { readdirSync } from 'node:fs';
import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { compareOnTables } from '../support/cypher/on-tables';
import { compareOnPaths } from '../support/cypher/paths';
import { compareOnPatterns } from '../support/cypher/patterns';
import { readScript, SCRIPTS } from '../support/cypher/scripts';
import { startNeo4j, type TestNeo4j } from '../support/neo4j';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let neo4j: TestNeo4j;
let net: PrismClient;

beforeAll(async () => {
  [trivium, neo4j] = await Promise.all([startTrivium(), startNeo4j()]);
  await trivium.client.sql(`CREATE SOURCE net TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`);
  net = await trivium.connect({ namespace: 'net', apiVersion: 1 });
});
beforeEach(() => neo4j.clear());
afterAll(() => Promise.all([trivium.stop(), neo4j.stop()]));

// The outcomes that the graph runtime is held to are Neo4j's too, pitfalls 31 and 32 among them. Errors share their codes, not their words.
test.for(readdirSync(SCRIPTS).filter((file) => file.startsWith('portable')))('%s', async (file) => {
  const withoutWording = (outcome = 'ok') => /^! \w+/.exec(outcome)?.[0] ?? outcome;
  for (const each of readScript(file)) {
    const outcome = await each.run(net);
    expect.soft(withoutWording(outcome), `${each.text}\n${outcome}`).toBe(withoutWording(each.expected));
  }
});

test('generated patterns give the same rows on Neo4j and on the default store', async () => {
  await trivium.client.cypher('CREATE DATABASE stored');
  const stored = await trivium.connect({ namespace: 'stored', apiVersion: 1 });
  const queries = Number(process.env.TRIVIUM_PATTERN_QUERIES ?? 150);
  await compareOnPatterns({ oracle: net, subjects: [stored], loaders: [net, stored], queries });
}, 3_600_000);

test('generated quantified and selected paths give the same rows on Neo4j and on the default store', async () => {
  await trivium.client.cypher('CREATE DATABASE paths');
  await compareOnPaths(
    net,
    await trivium.connect({ namespace: 'paths', apiVersion: 1 }),
    Number(process.env.TRIVIUM_PATTERN_QUERIES ?? 60),
  );
}, 3_600_000);

test('generated queries give on tables and collections what Neo4j gives', async () => {
  await trivium.client.sql('CREATE NAMESPACE tables');
  const tables = [await trivium.connect({ namespace: 'tables' })];
  expect(
    await compareOnTables({ oracle: net, graphs: [], tables }, Number(process.env.TRIVIUM_PATTERN_QUERIES ?? 60)),
  ).toBe('');
}, 3_600_000);

test('a statement runs whole, and a join passes its keys into it', async () => {
  await net.cypher('UNWIND range(1, 3000) AS i CREATE (:P {id: i})-[:F]->(:Q {id: -i})');
  const text = 'MATCH (p:P)-[:F*1..2]->(q) RETURN p.id AS id, q.id AS other';
  expect(String(plain(await net.cypher(`EXPLAIN ${text}`)))).toContain(text);

  await trivium.client.sql('CREATE TABLE wanted (id INT PRIMARY KEY); INSERT INTO wanted VALUES (7), (9)');
  const join = `SELECT c.other FROM wanted w JOIN TABLE(cypher('net', '${text}')) c ON c.id = w.id ORDER BY w.id`;
  expect(plain(await trivium.client.sql(join))).toEqual([[-7], [-9]]);
  const profile = String(plain(await trivium.client.sql(`EXPLAIN ANALYZE ${join}`)));
  expect(new Set(profile.match(/actual rows=\d+/g))).toEqual(new Set(['actual rows=2']));
});

test.for([
  ["LOAD CSV FROM 'file:///rows.csv' AS row RETURN row", /NOT_SUPPORTED.*LOAD CSV/],
  ['CALL dbms.components()', /UNKNOWN_FUNCTION.*not allowed/],
  ['CALL { USE system RETURN 1 AS x } RETURN x', /NOT_SUPPORTED.*USE/],
  ['SHOW DATABASES', /NOT_SUPPORTED.*SHOW DATABASES/],
] as const)('refuses %s', ([text, error]) => expect(net.cypher(text)).rejects.toThrow(error));

test('a user who may only read cannot write', async () => {
  await trivium.client.sql("CREATE USER reader PASSWORD 'a long password'; GRANT SELECT ON NAMESPACE net TO reader");
  const reader = await trivium.connect({ namespace: 'net', user: 'reader', password: 'a long password' });
  expect(plain(await reader.cypher('MATCH (n) RETURN count(n)'))).toEqual([[0]]);
  for (const text of [
    'CREATE ()',
    'FOREACH (x IN [1] | MERGE (:A))',
    'CALL { MATCH (n) SET n.x = 1 }',
    'CREATE INDEX FOR (a:A) ON (a.x)',
  ])
    await expect(reader.cypher(text)).rejects.toThrow('PERMISSION_DENIED');
});
