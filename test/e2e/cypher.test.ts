import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compareOnTables } from '../support/cypher/on-tables';
import { compareOnPatterns } from '../support/cypher/patterns';
import { Case, readScript, SCRIPTS, scriptText, writeScript } from '../support/cypher/scripts';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
beforeAll(async () => void (trivium = await startTrivium()));
afterAll(() => trivium.stop());

/** Two clients of a new graph, with pushdown on and off. API 1.x gives every result as rows. */
async function clientsOf(namespace: string) {
  await trivium.client.cypher(`CREATE DATABASE ${namespace}`);
  const [on, off] = [
    await trivium.connect({ namespace, apiVersion: 1 }),
    await trivium.connect({ namespace, apiVersion: 1 }),
  ];
  await off.sql("SET pushdown = 'off'");
  return [on, off] as const;
}

// UPDATE_GOLDEN=1 rewrites the outcomes. Review that diff like code; test/real checks the `portable` ones on Neo4j.
test.for(readdirSync(SCRIPTS))('%s', async (file) => {
  const [on, off] = await clientsOf(file.replace(/\.golden/, '').replaceAll('-', '_'));
  const cases = readScript(file);
  const actual: Case[] = [];
  for (const each of cases) {
    const outcome = await each.run(on);
    if (each.isRead) expect.soft(await each.run(off), `With pushdown off: ${each.text}`).toBe(outcome);
    actual.push(new Case(each.input, each.expected === undefined && outcome === 'ok' ? undefined : outcome));
  }
  if (process.env.UPDATE_GOLDEN) writeScript(file, actual);
  else expect(scriptText(actual)).toBe(scriptText(cases));
});

test('a new row is found again by its properties when its source makes its key', async () => {
  const url = await trivium.databaseUrl('serials');
  await queryPostgres(url, 'CREATE TABLE person (id serial PRIMARY KEY, name text)');
  await trivium.client.sql(`CREATE SOURCE serials TYPE 'postgres' OPTIONS (url '${url}')`);
  const cypher = async (text: string) => plain(await trivium.client.cypher(text, { namespace: 'serials' }));
  expect(await cypher("MERGE (p:person {name: 'Ann'}) RETURN elementId(p)")).toEqual([['person:1']]);
  await cypher("CREATE (:person {name: 'Ann'})");
  await expect(cypher("CREATE (p:person {name: 'Ann'}) RETURN p.id")).rejects.toThrow(/NOT_SUPPORTED.*Give it its key/);
  expect(await cypher('MATCH (p:person) RETURN elementId(p) ORDER BY p.id')).toEqual([['person:1'], ['person:2']]);
});

test('generated patterns give the same rows with pushdown on and off', async () => {
  const [on, off] = await clientsOf('generated');
  await compareOnPatterns({ subjects: [off], oracle: on, loaders: [on], queries: 150 });
});

// With pushdown off, a stored graph is read by the runtime alone. test/real has Neo4j for the oracle.
test('generated queries give on tables, collections and graphs what the runtime gives', { timeout: 0 }, async () => {
  const [[graph], [, oracle]] = [await clientsOf('planned'), await clientsOf('unplanned')];
  await trivium.client.sql('CREATE NAMESPACE tables');
  const tables = [await trivium.connect({ namespace: 'tables' }), await trivium.connect({ namespace: 'tables' })];
  await tables[1]!.sql("SET pushdown = 'off'");
  expect(
    await compareOnTables({ oracle, graphs: [graph], tables }, Number(process.env.TRIVIUM_PATTERN_QUERIES ?? 120)),
  ).toBe('');
});
