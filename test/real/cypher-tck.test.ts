import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startNeo4j } from '../support/neo4j';
import { type TckOptions, TckRunner } from '../support/tck/runner';
import { readScenarios } from '../support/tck/scenarios';
import { startTrivium, type Trivium } from '../support/trivium';

const only = new RegExp(process.env.TRIVIUM_TCK_ONLY ?? '');
const scenarios = readScenarios().filter(({ id }) => only.test(id));

/** Lines such as `neo4j: Match1 [7] #3`. */
const knownFailures = (store: string) =>
  readFileSync(new URL('cypher-tck-failures.txt', import.meta.url), 'utf8')
    .split('\n')
    .flatMap((line) => (line.startsWith(`${store}: `) ? [line.slice(store.length + 2)] : []))
    .filter((id) => only.test(id));

let trivium: Trivium;
beforeAll(async () => void (trivium = await startTrivium()));
afterAll(() => trivium.stop());

/** The graphs share the scenarios out among them. */
async function runKit(store: string, graphs: readonly string[], options: TckOptions, pushdown = 'on') {
  const shares = graphs.map(async (namespace, share) => {
    const client = await trivium.connect({ apiVersion: 1, namespace });
    await client.sql(`SET pushdown = '${pushdown}'`);
    const runner = new TckRunner(client, options);
    return [...(await runner.runAll(scenarios.filter((_, index) => index % graphs.length === share)))];
  });
  const failures = new Map((await Promise.all(shares)).flat());
  const passed = scenarios.length - failures.size;
  console.log(
    `openCypher TCK on ${store}, pushdown ${pushdown}: ${passed} of ${scenarios.length} (${((100 * passed) / scenarios.length).toFixed(1)}%)`,
  );
  const known = knownFailures(store);
  expect(
    [...failures].filter(([id]) => !known.includes(id)).map(([id, reason]) => `${store}: ${id}  ${reason}`),
  ).toEqual([]);
  expect(known.filter((id) => !failures.has(id))).toEqual([]);
}

async function runOnDefaultStore(pushdown: string) {
  const graphs = ['a', 'b', 'c', 'd'].map((name) => `tck_${pushdown}_${name}`);
  for (const graph of graphs) await trivium.client.cypher(`CREATE DATABASE ${graph}`);
  await runKit('default', graphs, { details: true }, pushdown);
}

test('the default store passes the openCypher TCK', () => runOnDefaultStore('on'), 600_000);

test('and passes it with pushdown off', () => runOnDefaultStore('off'), 600_000);

// Neo4j takes minutes to plan so many different statements: `npm run test:tck` includes it.
test.runIf(process.env.TRIVIUM_TCK_NEO4J)(
  'Neo4j passes the openCypher TCK through the gateway',
  async () => {
    const neo4j = await startNeo4j();
    try {
      await trivium.client.sql(`CREATE SOURCE tck_neo4j TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`);
      await runKit('neo4j', ['tck_neo4j'], { details: false });
    } finally {
      await neo4j.stop();
    }
  },
  1_800_000,
);
