import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { runProgram } from '../../support/clients';
import { consoleTest, eventually } from '../../support/console';
import { startMongo } from '../../support/mongodb';
import { startNeo4j } from '../../support/neo4j';
import { startTrivium } from '../../support/trivium';

// All of this runs over TLS.
let trivium;
const folder = mkdtempSync(join(tmpdir(), 'trivium-console-'));
const test = consoleTest(() => trivium, { scheme: 'https' });

beforeAll(async () => {
  const [certificate, key] = ['certificate', 'key'].map((name) => join(folder, name));
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1';
  await runProgram('openssl', [...request.split(' '), '-out', certificate, '-keyout', key]);
  const login = { tls: { ca: readFileSync(certificate) } };
  trivium = await startTrivium({ args: ['--tls-cert', certificate, '--tls-key', key], login });
});
afterAll(async () => {
  await trivium?.stop();
  rmSync(folder, { recursive: true });
});

/** The statement must end at its source too. */
async function cancel(tab, countAtSource) {
  await eventually(countAtSource).toBe(1);
  await tab.press('Cancel');
  expect(await tab.alert()).toContain('CANCELLED');
  await eventually(countAtSource).toBe(0);
}

describe('MongoDB', () => {
  let mongo;
  beforeAll(async () => {
    mongo = await startMongo();
    const visits = Array.from({ length: 3000 }, (_, n) => ({ person: n % 1000, at: new Date(0) }));
    await mongo.client.db('console').dropDatabase();
    await mongo.client.db('console').collection('visits').insertMany(visits);
  });
  afterAll(() => mongo?.stop());

  test('is added, browsed, analyzed and cancelled', async ({ tab }) => {
    await tab.press('Add source');
    await tab.fill({ name: 'site', type: 'mongodb', url: mongo.url('console') });
    await tab.press('Add');
    await tab.region('site').getByText('visits').click();
    await tab.region('site').getByText('person').waitFor();
    await tab.finish(() => tab.press('Show visits'));
    expect((await tab.page.locator('.typed').allTextContents()).join()).toMatch(
      /^ObjectId\(".{24}"\),Date\("1970-01-01/,
    );
    await tab.finish(() => tab.press('Analyze'));
    expect(await tab.page.locator('.fragment pre').textContent()).toContain('visits');

    await trivium.client.sql('CREATE TABLE people AS SELECT 7 AS id');
    await tab.write('SELECT v.* FROM people p JOIN site.visits v ON v.person = p.id');
    await tab.finish(() => tab.press('Explain'));
    const narrowed = await tab.page.locator('.fragment', { hasText: 'bind join' }).textContent();
    expect(narrowed).toMatch(/"person": ?\{"\$in".*keys are filled in/);
    expect(narrowed).not.toMatch(/"\$expr": ?false/);

    const pairs = '{$lookup: {from: "visits", let: {p: "$person"}, as: "others", pipeline: [INNER, {$count: "n"}]}}';
    const slow = pairs.replace('INNER', () =>
      pairs.replace('INNER', () => '{$match: {$expr: {$ne: ["$person", "$$p"]}}}'),
    );
    await tab.start(`db.visits.aggregate([${slow}])`, 'MongoDB', 'site');
    const filter = { currentOp: 1, active: true, 'command.aggregate': 'visits' };
    await cancel(tab, async () => (await mongo.client.db('admin').command(filter)).inprog.length);
  });
});

describe('Neo4j', () => {
  let neo4j;
  beforeAll(async () => {
    neo4j = await startNeo4j();
  });
  afterAll(() => neo4j?.stop());

  test('is added, written to, browsed, drawn, analyzed and cancelled', async ({ tab }) => {
    const { url, user, password } = neo4j;
    await tab.press('Add source');
    await tab.fill({ name: 'net', type: 'neo4j', url, user, password });
    await tab.press('Add');
    await tab.run("CREATE (:Town {name: 'Bern'})-[:ROAD]->(:Town {name: 'Thun'})", 'Cypher', 'net');
    expect(await tab.status()).toMatch(/^2 nodes created, 1 relationship created, 2 properties set, 2 labels added/);
    await tab.run('MATCH (t:Town) SET t.seen = true RETURN t.name ORDER BY t.name', 'Cypher', 'net');
    expect(await tab.status()).toMatch(/^2 properties set/);
    expect(await tab.cells()).toEqual(['Bern', 'Thun']);
    await tab.finish(() => tab.press('Show ROAD'));
    expect((await tab.page.locator('.node').allTextContents()).sort()).toEqual(['Bern', 'Thun']);
    await tab.run('MATCH p = ()-->() RETURN length(p), collect(p)', 'Cypher', 'net');
    expect(await tab.page.locator('.edge').allTextContents()).toEqual(['ROAD']);
    await tab.finish(() => tab.press('Analyze'));
    expect(await tab.page.locator('.fragment .chip').textContent()).toBe('net');

    await tab.start('UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN max(a + b)', 'Cypher', 'net');
    const running = "SHOW TRANSACTIONS WHERE currentQuery STARTS WITH 'UNWIND range'";
    await cancel(tab, async () => (await neo4j.run(running)).length);
  });
});
