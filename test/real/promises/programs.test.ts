// A program written against a release keeps working with this build's gateway.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runProgram } from '../../support/clients';
import { freePort } from '../../support/ports';
import { plain, spawnProgram, startTrivium, type Trivium } from '../../support/trivium';
import { answersTo, refusalsOf } from './answers';
import { asking, breaking, storing } from './everything';
import { BUILD_MILLIS, buildOf, cliOf, RELEASES } from './releases';

describe.each(RELEASES)('programs of %s', (release) => {
  let build: string;
  let released: Trivium;
  let today: Trivium;
  const load = (name: string) => import(pathToFileURL(join(build, 'dist', `${name}.mjs`)).href);
  const connectTo = async ({ port }: Trivium, options = {}) => (await load('client')).connect({ port, ...options });

  beforeAll(async () => {
    build = await buildOf(release);
    [released, today] = await Promise.all([startTrivium({ cli: cliOf(build) }), startTrivium()]);
  }, BUILD_MILLIS);
  afterAll(() => Promise.all([released.stop(), today.stop()]));

  test('its client gets the answers that its own gateway gives', async () => {
    // Each gateway makes its own ids for nodes and relationships.
    const withoutIds = asking.filter(([language, , text]) => language === 'mongo' || !/elementId|_id/.test(text));
    async function observe(trivium: Trivium) {
      const client = await connectTo(trivium);
      await client.sql(`CREATE SOURCE crm TYPE 'postgres' OPTIONS (url '${await trivium.databaseUrl('crm')}')`);
      await client.sql(`CREATE TABLE crm.clients (name TEXT); INSERT INTO crm.clients VALUES ('north')`);
      const seen = [await answersTo([...storing, ...withoutIds], client), await refusalsOf(breaking, client)];
      await client.close();
      return seen;
    }
    expect(await observe(today)).toEqual(await observe(released));
  });

  test.each([1, 2])('its client prepares, batches, pages and rolls back, in API %i', async (apiVersion) => {
    const client = await connectTo(today, { apiVersion, autoCommit: false });
    await client.sql('CREATE TABLE IF NOT EXISTS numbers (n INT PRIMARY KEY)');
    expect(await (await client.prepare('INSERT INTO numbers VALUES (?)')).batch([[1], [2], [3]])).toBe(3);
    const pages = [];
    const options = { parameters: [0], fetchSize: 2 };
    for await (const page of client.stream('SELECT n FROM numbers WHERE n > ? ORDER BY n', options))
      pages.push(plain(page));
    expect(pages).toEqual([[[1], [2]], [[3]]]);
    await client.rollback();
    expect(plain(await client.sql('SELECT count(*) FROM numbers'))).toEqual([[0]]);
    await client.close();
  });

  test('its command asks a question', async () => {
    const query = ['query', '--port', String(today.port), '--format', 'csv', 'SELECT 6 * 7 AS n'];
    expect(await runProgram(process.execPath, [cliOf(build), ...query])).toBe('n\n42\n');
  });

  test('an adapter on its SDK is read, filtered, joined and written', async () => {
    const { defineAdapter, serveAdapter, types } = await load('adapter-sdk');
    const planets = new Map([['Earth', { name: 'Earth', moons: 1, found: '1543-05-24 00:00:00' }]]);
    const filtersSeen = [];
    const table = {
      name: 'planets',
      columns: { name: types.text, moons: types.integer, found: types.timestamp },
      key: 'name',
      async *rows({ filters }) {
        filtersSeen.push(...filters);
        yield* planets.values();
      },
      insert: async (row) => void planets.set(row.name, row),
      update: async (name, row) => void planets.set(name, row),
      delete: async (name) => void planets.delete(name),
    };
    const definition = defineAdapter({ type: 'sky', open: () => ({ tables: [table], filters: ['=', 'in'] }) });
    const adapter = await serveAdapter(definition, { address: '127.0.0.1:0' });
    const sql = async (text: string) => plain(await today.client.sql(text));
    await sql(`CREATE SOURCE sky TYPE 'sky' AT '${adapter.address}'`);
    expect(await sql(`INSERT INTO sky.planets (name, moons) VALUES ('Mars', 1), ('Pluto', 5)`)).toBe(2);
    expect(await sql(`UPDATE sky.planets SET moons = moons + 1 WHERE name = 'Mars'`)).toBe(1);
    expect(await sql('DELETE FROM sky.planets WHERE moons > 2')).toBe(1);
    const joined = `SELECT p.name, EXTRACT(YEAR FROM found) FROM sky.planets p JOIN (VALUES (1), (2)) v (n) ON v.n = moons ORDER BY n`;
    expect(await sql(joined)).toEqual([
      ['Earth', 1543],
      ['Mars', null],
    ]);
    expect(filtersSeen).toContainEqual({ column: 'name', operator: '=', value: 'Mars' });
    await sql('DROP SOURCE sky');
    await adapter.close();
  });

  test('its PostgreSQL adapter, which runs whole plans, serves a source', async () => {
    const port = await freePort();
    const adapter = spawnProgram(process.execPath, [
      cliOf(build),
      'adapter',
      'postgres',
      '--port',
      String(port),
      '--no-token',
    ]);
    try {
      await adapter.waitFor(/ready/i);
      const sql = async (text: string) => plain(await today.client.sql(text));
      await sql(
        `CREATE SOURCE old TYPE 'postgres' AT '127.0.0.1:${port}' OPTIONS (url '${await today.databaseUrl('old')}')`,
      );
      await sql('CREATE TABLE old.sales (id INT PRIMARY KEY, region TEXT, amount DECIMAL(6, 2))');
      await sql(
        `BEGIN; INSERT INTO old.sales VALUES (1, 'n', 1.5), (2, 'n', 2), (3, 's', 4); DELETE FROM old.sales WHERE id = 3; COMMIT`,
      );
      expect(await sql('SELECT upper(region), sum(amount) FROM old.sales GROUP BY region')).toEqual([['N', '3.50']]);
      await sql('DROP SOURCE old');
    } finally {
      await adapter.stop();
    }
  });
});
