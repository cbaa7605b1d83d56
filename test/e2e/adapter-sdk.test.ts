import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { checkAdapter } from '../../apps/cli/src/adapter-check';
import { defineAdapter, serveAdapter, types } from '@trivium/adapter-sdk';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { plain, spawnCli, spawnProgram, startTrivium } from '../support/trivium';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const read = (path) => readFileSync(ROOT + path, 'utf8');

let trivium;
const stops = [];
const sql = async (text, client = trivium.client) => plain(await client.sql(text));

beforeAll(async () => {
  trivium = await startTrivium();
});

afterAll(async () => {
  await trivium?.stop();
  await Promise.all(stops.map((stop) => stop()));
});

/** Gives the last word of the line that says it is ready. */
async function startNode(args, env?) {
  const program = spawnProgram(process.execPath, args, env, ROOT);
  stops.push(() => program.stop('SIGKILL'));
  await program.waitFor(/ready .*\n/i);
  return program.output().trim().split(' ').at(-1);
}

async function serve(source) {
  const server = await serveAdapter(defineAdapter({ type: 'test', open: () => source }), { address: '127.0.0.1:0' });
  stops.push(() => server.close());
  return server.address;
}

async function failedChecks(address, writable?, more = {}) {
  const results = [];
  for await (const result of checkAdapter(
    { id: 'c', name: 'c', type: '', options: {}, address: async () => address, ...more },
    writable,
  ))
    results.push(result);
  expect(results.length).toBeGreaterThan(8);
  return results.filter(({ verdict }) => verdict === 'failed').map(({ name, reason }) => `${name}: ${reason}`);
}

test('the adapter in the manual is under 40 lines, and is read in all three languages', async () => {
  const [, code] = /```js\n(.*?)```/s.exec(read('docs/write-an-adapter.md'));
  expect(code.split('\n').length).toBeLessThan(40);
  const address = await startNode(['--input-type=module', '-e', code, 'planets.mjs', '127.0.0.1:0']);
  await sql(`CREATE SOURCE sky TYPE 'planets' AT '${address}'`);
  const inSky = { namespace: 'sky' };
  expect(await sql('SELECT sum(moons) FROM sky.planets')).toEqual([[3]]);
  expect(plain(await trivium.client.mongo('db.planets.find({moons: 2})', inSky))).toEqual([{ name: 'Mars', moons: 2 }]);
  expect(plain(await trivium.client.cypher('MATCH (p:planets {moons: 1}) RETURN p.name', inSky))).toEqual([['Earth']]);
  await expect(sql('DELETE FROM sky.planets')).rejects.toMatchObject({ code: 'NOT_SUPPORTED' });
  expect(await failedChecks(address)).toEqual([]);
});

describe('the REST example, started as its Compose file starts it', () => {
  let address, url;

  beforeAll(async () => {
    const { services } = parse(read('examples/rest-adapter/compose.yml'), { merge: true });
    const start = ({ entrypoint, environment }, local) => {
      expect(Object.keys(local)).toEqual(Object.keys(environment));
      return startNode(entrypoint.slice(1), local);
    };
    url = `http://127.0.0.1:${await start(services['tickets-api'], { HOST: '127.0.0.1', PORT: '0' })}`;
    address = await start(services['adapter-tickets'], { ADDRESS: '127.0.0.1:0', TRIVIUM_TOKEN: 'sesame' });
    await sql(`CREATE SOURCE support TYPE 'tickets' AT '${address}' OPTIONS (url '${url}', adapter_token 'sesame')`);
  });

  test('reads every page, and joins with PostgreSQL', async () => {
    await sql('CREATE TABLE vip (id INTEGER); INSERT INTO vip VALUES (8), (15)');
    expect(await sql('SELECT count(*), max(opened) FROM support.tickets')).toEqual([[500, '2025-05-14 00:00:00']]);
    expect(await sql('SELECT count(*) FROM vip JOIN support.tickets t ON t.customer_id = vip.id')).toEqual([[10]]);
    expect(await sql("SELECT id, tags FROM support.tickets WHERE status = 'open' AND id > 12 LIMIT 1")).toEqual([
      [15, ['urgent']],
    ]);
  });

  test('writes, and says how far a failed write got', async () => {
    expect(await sql("UPDATE support.tickets SET status = 'lost' WHERE customer_id = 8")).toBe(5);
    expect(await sql("DELETE FROM support.tickets WHERE status = 'lost' AND id > 1")).toBe(4);
    await expect(sql('INSERT INTO support.tickets (id) VALUES (901), (902), (1)')).rejects.toThrow(
      /DUPLICATE_KEY.*2 rows were changed/,
    );
    expect(await sql('SELECT customer_id, status, opened FROM support.tickets WHERE id = 1')).toEqual([
      [8, 'lost', '2024-01-01 00:00:00'],
    ]);
  });

  test('passes `trivium adapter check`', async () => {
    const check = spawnCli(['adapter', 'check', address, `url=${url}`, '--token', 'sesame', '--writable', 'tickets']);
    expect(await check.exited, check.output()).toBe(0);
    expect(check.output()).toMatch(
      /passed +a client without the token is refused[^]*passed +tickets: delete and insert/,
    );
  });
});

describe('opting in', () => {
  const scans = [];
  let [address, stored] = ['', new Map([[1, { id: 1, note: 'a' }]])];

  beforeAll(async () => {
    const notes = {
      name: 'notes',
      columns: { id: types.integer, note: types.text },
      key: 'id',
      rows: ({ transaction }) => (transaction?.rows ?? stored).values(),
      insert(row, { transaction }) {
        if (transaction.rows.has(row.id)) throw new Error('That id is taken.');
        transaction.rows.set(row.id, row);
      },
      update: (id, row, { transaction }) => transaction.rows.set(id, row),
      delete: (id, { transaction }) => transaction.rows.delete(id),
    };
    const endless = {
      name: 'endless',
      columns: { n: types.bigint },
      sortable: ['n'],
      *rows(scan) {
        scans.push(scan);
        for (let n = 0; ; n++) yield { n };
      },
    };
    const odd = { name: 'odd', columns: { n: types.integer }, rows: () => [{ n: 1.5 }] };
    const begin = () => ({
      rows: new Map(stored),
      commit() {
        stored = this.rows;
      },
      rollback() {},
    });
    const twice = {
      name: 'twice',
      parameters: [{ name: 'n', type: types.integer, default: 4 }],
      returns: types.integer,
      call: ({ n }) => 2 * n,
    };
    address = await serve({ tables: [notes], filters: ['=', 'in', '<', 'like', 'is_null'], begin });
    await sql(
      `CREATE SOURCE opt TYPE 'test' AT '${await serve({ tables: [notes, endless, odd], filters: ['>'], functions: [twice], begin })}'`,
    );
  });

  test('an order and a limit reach the generator, but a limit never comes with a filter', async () => {
    expect(await sql('SELECT n FROM opt.endless ORDER BY n LIMIT 2 OFFSET 1')).toEqual([[1], [2]]);
    expect(scans.pop()).toMatchObject({ order: { column: 'n', descending: false }, limit: 3, user: 'pa' });
    expect(await sql('SELECT n FROM opt.endless WHERE n > 5000 LIMIT 1')).toEqual([[5001]]);
    expect(scans.pop()).toMatchObject({ filters: [{ column: 'n', operator: '>', value: 5000n }], limit: undefined });
  });

  test('a value that does not fit is an error that names its column', async () => {
    await expect(sql('SELECT * FROM opt.odd')).rejects.toThrow('The column "n" of "odd"');
  });

  test('functions take defaults', async () => {
    expect(await sql('SELECT opt.twice(), opt.twice(n => 1)')).toEqual([[8, 2]]);
  });

  test('a failed write changes nothing, and a transaction sees its own', async () => {
    await expect(sql("INSERT INTO opt.notes VALUES (2, 'b'), (1, 'c')")).rejects.toThrow(/SOURCE_ERROR.*taken\.$/);
    const client = await trivium.connect({ autoCommit: false });
    await sql("UPDATE opt.notes SET note = 'z'", client);
    expect([await sql('SELECT * FROM opt.notes', client), await sql('SELECT * FROM opt.notes')]).toEqual([
      [[1, 'z']],
      [[1, 'a']],
    ]);
    await client.commit();
    expect(await sql('SELECT * FROM opt.notes')).toEqual([[1, 'z']]);
  });

  test.each([false, true])('all of it passes the suite (as stock DAS: %s)', async (stockOnly) => {
    expect(await failedChecks(address, 'notes', { stockOnly })).toEqual([]);
  });
});

test('the suite catches an adapter that does not keep its word', async () => {
  const rows = ({ filters }) => (filters.length > 0 ? [] : [{ id: 2 }, { id: 1 }, { id: 1 }]);
  const address = await serve({
    tables: [{ name: 't', columns: { id: types.integer }, key: 'id', sortable: ['id'], rows }],
    filters: ['='],
  });
  expect(await failedChecks(address)).toEqual([
    't: keys and NOT NULL hold: the key is not unique',
    't: sort: Sorting by "id" gave [2] where [1] was due',
    'operator =: = on INTEGER, INTEGER in "t" gave 0 rows, not 2',
  ]);
});
