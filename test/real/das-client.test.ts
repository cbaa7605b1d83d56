import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pythonPath } from '../support/clients';
import { plain, spawnCli, spawnProgram, startTrivium } from '../support/trivium';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const EXAMPLE = path('../../examples/python-das');

let trivium;
const servers = {};
const sql = async (text, client = trivium.client) => plain(await client.sql(text));

async function startServer(script, address = '127.0.0.1:0') {
  const server = spawnProgram('python3', ['-B', script, address], {
    PYTHONPATH: `${await pythonPath('grpc')}:${EXAMPLE}`,
  });
  await server.waitFor(/ready at .*\n/);
  return { ...server, address: /ready at (.*)/.exec(server.output())[1] };
}

beforeAll(async () => {
  [trivium, servers.polite, servers.hostile] = await Promise.all([
    startTrivium(),
    startServer(`${EXAMPLE}/server.py`),
    startServer(path('das/hostile.py')),
  ]);
  for (const [name, { address }] of Object.entries(servers))
    await sql(`CREATE SOURCE ${name} TYPE 'warehouse' AT '${address}'`);
  await sql(
    "CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO products VALUES (3, 'nut'), (150, 'bolt'), (999, 'gone')",
  );
});

afterAll(() => Promise.all([trivium?.stop(), ...Object.values(servers).map((server) => server.stop('SIGKILL'))]));

describe.each(['polite', 'hostile'])('the %s Python server', (source) => {
  const on = (text) => sql(text.replaceAll('$.', `${source}.`));

  test.each([
    ['SELECT count(*), sum(price) FROM $.stock', [[200, '25125.00']]],
    ['SELECT * FROM $.stock WHERE product_id = 25', [[25, 'B', 25, '31.25', '2024-01-26', { fragile: true }]]],
    ['SELECT product_id FROM $.stock WHERE product_id > 198 LIMIT 1', [[199]]],
    [
      "SELECT product_id FROM $.stock WHERE quantity IS NULL AND shelf LIKE 'A%' ORDER BY product_id DESC LIMIT 2",
      [[200], [180]],
    ],
    ['SELECT product_id FROM $.stock ORDER BY product_id DESC LIMIT 1 OFFSET 1', [[199]]],
    ['SELECT product_id FROM $.stock ORDER BY quantity DESC NULLS LAST, 1 LIMIT 1', [[7]]],
    ['SELECT count(*) FROM $.stock s WHERE s.details.fragile', [[8]]],
    ['SELECT count(*) FROM $.stock WHERE quantity = NULL', [[0]]],
    [
      'SELECT name, shelf FROM products LEFT JOIN $.stock ON product_id = id ORDER BY id',
      [
        ['nut', 'D'],
        ['bolt', 'C'],
        ['gone', null],
      ],
    ],
    ['SELECT name FROM products JOIN $.stock ON product_id = id WHERE price > 100 LIMIT 1', [['bolt']]],
    ['SELECT $.boxes(25), $.boxes(25, 5), $.boxes(per_box => 25, quantity => 25)', [[3, 5, 1]]],
    [
      'SELECT id, $.boxes(id) FROM products ORDER BY id',
      [
        [3, 1],
        [150, 13],
        [999, 84],
      ],
    ],
    [
      'SELECT product_id, missing FROM TABLE($.shortages()) ORDER BY 1 LIMIT 2',
      [
        [43, 1],
        [93, 1],
      ],
    ],
  ])('%s', async (text, expected) => {
    expect(await on(text)).toEqual(expected);
  });

  test('is read from MQL and Cypher', async () => {
    const options = { namespace: source };
    expect(plain(await trivium.client.mongo('db.stock.countDocuments({shelf: "A"})', options))).toEqual([
      { count: 50 },
    ]);
    expect(plain(await trivium.client.cypher('MATCH (s:stock {product_id: 3}) RETURN s.shelf', options))).toEqual([
      ['D'],
    ]);
  });

  test('takes writes, and says how far a failed one got', async () => {
    expect(
      await on("INSERT INTO $.stock (product_id, shelf, quantity) VALUES (301, 'X', 1), (302, 'X', 2), (303, 'X', 3)"),
    ).toBe(3);
    expect(await on("UPDATE $.stock SET quantity = quantity * 10 WHERE shelf = 'X' AND quantity > 1")).toBe(2);
    await expect(on('INSERT INTO $.stock (product_id) VALUES (304), (305), (1)')).rejects.toThrow(
      /unique.*2 rows were changed/,
    );
    expect(await on("SELECT quantity FROM $.stock WHERE shelf = 'X' ORDER BY 1")).toEqual([[1], [20], [30]]);
    expect(await on('DELETE FROM $.stock WHERE product_id > 300')).toBe(5);
  });

  test('passes `trivium adapter check`', async () => {
    const check = spawnCli(['adapter', 'check', servers[source].address, '--writable', 'stock']);
    expect(await check.exited, check.output()).toBe(0);
  });
});

test('its functions are listed', async () => {
  expect(await trivium.client.metadata.functions()).toContainEqual(
    expect.objectContaining({ name: 'shortages', isTableFunction: true }),
  );
  expect(JSON.stringify(await trivium.client.metadata.procedures())).toContain('The boxes that a quantity needs.');
});

test('a write in a transaction needs best_effort', async () => {
  const client = await trivium.connect({ autoCommit: false });
  const insert = 'INSERT INTO polite.stock (product_id) VALUES (400)';
  await expect(sql(insert, client)).rejects.toMatchObject({ code: 'NOT_ATOMIC' });
  await sql("SET commit_mode = 'best_effort'", client);
  expect(await sql(insert, client)).toBe(1);
  await client.commit();
});

test('pushdown can be turned off for a source, or for some filters', async () => {
  const plan = async (options) => {
    await sql(`ALTER SOURCE polite OPTIONS (${options})`);
    return (await sql("EXPLAIN SELECT price FROM polite.stock WHERE shelf LIKE 'A%' AND quantity = 1"))
      .flat()
      .find((line) => line.includes('scan stock'));
  };
  expect(await plan("pushdown 'on'")).toMatch(/where .*LIKE/);
  expect(await plan("das_filters '= in'")).toMatch(/where quantity = 1$/);
  expect(await plan("pushdown 'off'")).not.toContain('where');
});

describe('statuses', () => {
  /** Gives the calls that the server saw since it was last tampered with. */
  const tamper = async (faults) => (await sql(`SELECT hostile.tamper('${faults}')`))[0][0];
  const count = () => sql('SELECT count(*) FROM hostile.stock');

  test('UNAVAILABLE is retried for a read, but not for ever', async () => {
    await tamper('UNAVAILABLE UNAVAILABLE');
    expect(await count()).toEqual([[200]]);
    expect(await tamper('UNAVAILABLE '.repeat(50))).toBe('scan by pa, scan by pa, scan by pa');
    await expect(count()).rejects.toMatchObject({ code: 'ADAPTER_UNAVAILABLE' });
  });

  test('UNAVAILABLE is never retried for a write', async () => {
    await tamper('UNAVAILABLE');
    await expect(sql('INSERT INTO hostile.stock (product_id) VALUES (501), (502)')).rejects.toMatchObject({
      code: 'OUTCOME_UNKNOWN',
    });
    expect(await tamper('')).toBe('bulk of 2');
  });

  test.each([
    ['UNAUTHENTICATED', 'AUTHENTICATION_FAILED'],
    ['PERMISSION_DENIED', 'PERMISSION_DENIED'],
    ['INVALID_ARGUMENT', 'INVALID_ARGUMENT'],
    ['UNIMPLEMENTED', 'NOT_SUPPORTED'],
    ['NOT_FOUND NOT_FOUND', 'SOURCE_ERROR'],
    // The server sends rows before this one.
    ['DATA_LOSS', 'SOURCE_ERROR'],
  ])('%s is %s', async (faults, code) => {
    await tamper(faults);
    await expect(count()).rejects.toMatchObject({ code, message: expect.stringMatching(/"hostile".*as asked/) });
  });

  test('a server that was restarted is registered again', async () => {
    await servers.hostile.stop('SIGKILL');
    servers.hostile = await startServer(path('das/hostile.py'), servers.hostile.address);
    expect(await count()).toEqual([[200]]);
  });
});
