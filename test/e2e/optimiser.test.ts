import { ruleNames } from '@trivium/planner';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { goldenFiles } from '../support/optimiser/golden';
import { analyze, movedFrom } from '../support/optimiser/moved';
import { queryPostgres } from '../support/postgres';
import { plain, sorted, startTrivium, type Trivium } from '../support/trivium';

const SHOP = `
  CREATE TABLE orders (id int PRIMARY KEY, customer_id int, product_id int, total decimal(8, 2), status text, placed date);
  INSERT INTO orders SELECT n, nullif(n * 7 % 90, 0), n * 3 % 25 + 1, n * 37 % 10500 / 100.0, (ARRAY['open', 'paid', NULL])[n % 3 + 1],
    DATE '2024-01-01' + n % 700 FROM generate_series(1, 2000) n;
  CREATE TABLE products (id int PRIMARY KEY, name text, price decimal(8, 2));
  INSERT INTO products SELECT n, 'product ' || n, 80 + n FROM generate_series(1, 20) n;
  CREATE TABLE events (id int PRIMARY KEY, kind int, note text);
  INSERT INTO events SELECT n, n % 1000, repeat('x', 100) FROM generate_series(1, 200000) n;
  ANALYZE;
  CREATE FUNCTION multiples(n int) RETURNS TABLE (value int) LANGUAGE sql STABLE AS 'SELECT n * k FROM generate_series(1, n) k'`;

const CRM = `
  CREATE TABLE customers (id int PRIMARY KEY, name text, city text, region_id int);
  INSERT INTO customers SELECT n, 'customer ' || n % 95, (ARRAY['Oslo', 'Lima', 'Pune', 'Kobe', NULL])[n % 5 + 1], n % 4 + 1 FROM generate_series(1, 100) n;
  CREATE TABLE regions (id int PRIMARY KEY, name text);
  INSERT INTO regions VALUES (1, 'north'), (2, 'south'), (3, 'east');
  ANALYZE`;

let trivium: Trivium;
const urls = { shop: '', crm: '', whole: '' };
const run = async (sql: string, parameters?: unknown[]) =>
  plain(await trivium.client.sql(sql, { parameters } as object));
const moved = (source: string, sql: string) => movedFrom(trivium.client, source, sql);

beforeAll(async () => {
  trivium = await startTrivium();
  for (const [name, script] of [
    ['shop', SHOP],
    ['crm', CRM],
    ['whole', `${SHOP.replace('200000', '1')}; ${CRM}`],
  ] as const) {
    await queryPostgres((urls[name] = await trivium.databaseUrl(name)), script);
    await run(`CREATE SOURCE ${name} TYPE 'postgres' OPTIONS (url '${urls[name]}')`);
  }
});
afterAll(() => trivium.stop());

describe('the queries of the golden files give what PostgreSQL alone gives', () => {
  const texts = (rows: unknown) =>
    sorted(
      (rows as unknown[][]).map((row) =>
        row.map((cell) => (isNaN(Number(cell)) || cell === null ? cell : Number(cell).toFixed(6))),
      ),
    );
  test.each(
    goldenFiles.filter(
      ({ rule, cases }) => ruleNames.includes(rule) && cases.every(({ sql }) => !sql.includes('docs.')),
    ),
  )('$rule', async ({ rule, cases }) => {
    for (const disabled of [rule, '']) {
      await run(`SET disabled_rules = '${disabled}'`);
      for (const { sql } of cases) {
        const expected = await queryPostgres(
          urls.whole,
          sql.replace(/\b(shop|crm)\./g, '').replace('rand()', 'random()'),
        );
        expect(texts(await run(sql)), sql).toEqual(texts(expected));
      }
    }
  });
});

test('every rule can be off at once, and an unknown one is refused', async () => {
  const sql = 'SELECT count(*) FROM crm.regions r, shop.products p WHERE r.id = p.id AND p.price > 81';
  await run(`SET disabled_rules = '${ruleNames.join()}'`);
  expect([await run(sql), (await moved('shop', sql)).rows]).toEqual([[[2]], 20]);
  await run(`SET disabled_rules = ''`);
  expect([await run(sql), (await moved('shop', sql)).rows]).toEqual([[[2]], 2]);
  await expect(run(`SET disabled_rules = 'bind-join'`)).rejects.toThrow('Did you mean "bind-joins"?');
});

describe('within one source', () => {
  const nativeText = async (sql: string) => String(await run(`EXPLAIN ${sql}`));

  test('a large table is grouped before it is joined', async () => {
    const sql = `SELECT p.id > 10, count(*), count(e.id), sum(e.id), max(p.price)
      FROM shop.products p LEFT JOIN shop.events e ON e.kind = p.id * 60 GROUP BY 1 ORDER BY 1`;
    const keyed = `SELECT e.kind > 10, count(*), avg(e.id) FROM shop.events e LEFT JOIN shop.products p ON e.kind = p.id
      WHERE e.id > 5 GROUP BY e.kind > 10, p.price IS NULL ORDER BY 1, 2`;
    expect(await nativeText(keyed)).toMatch(/group by[^]*left join[^]*group by/);
    const grouped = [await run(sql), await run(keyed)];
    await run(`SET disabled_rules = 'group-before-join'`);
    expect([await run(sql), await run(keyed)]).toEqual(grouped);
    await run(`SET disabled_rules = ''`);
  });

  test('groups that IN compares with are not made again for each row', async () => {
    const sql = `SELECT count(*) FROM shop.orders WHERE id IN (SELECT kind FROM shop.events GROUP BY kind HAVING min(id) < 4)`;
    const [text] = /select count.*/.exec(await nativeText(sql))!;
    expect(String(await queryPostgres(urls.shop, `EXPLAIN ${text}`))).not.toContain('SubPlan');
    expect(await run(sql)).toEqual([[3]]);
  });

  test('groups that are used twice are made once, unless they differ', async () => {
    const sql = (last: number) => `SELECT n, total FROM
      (SELECT product_id AS n, sum(id) AS total FROM shop.orders WHERE id <= 50 GROUP BY 1) a WHERE total =
      (SELECT max(total) FROM (SELECT product_id AS n, sum(id) AS total FROM shop.orders WHERE id <= ${last} GROUP BY 1) b)`;
    expect([await run(sql(50)), await run(sql(49))]).toEqual([[[1, 75]], [[23, 73]]]);
    expect((await nativeText(sql(50))).match(/"orders"/g)).toHaveLength(1);
  });
});

describe('bind joins', () => {
  test('no keys, no request', async () => {
    const sql = `SELECT e.id FROM crm.regions r JOIN shop.events e ON e.kind = r.id WHERE r.name = 'west'`;
    expect(await moved('shop', sql)).toMatchObject({ rows: 0, roundTrips: 0 });
  });

  test('a composite key moves only the rows that match all of it', async () => {
    const sql = 'SELECT e.id FROM crm.customers c JOIN shop.events e ON e.id = c.id AND e.kind = c.region_id';
    expect([await run(sql), (await moved('shop', sql)).rows]).toEqual([[], 0]);
  });

  test('NOT IN fetches only its keys, and still sees a NULL', async () => {
    const sql = (where: string) =>
      `SELECT id FROM crm.regions WHERE id + 88 NOT IN (SELECT customer_id FROM shop.orders WHERE ${where})`;
    expect([await run(sql('id > 0')), sorted(await run(sql('customer_id > 0')))]).toEqual([[], [[2], [3]]]);
    expect((await moved('shop', sql('customer_id > 0'))).rows).toBe(2);
  });

  test('keys reach a statement in another language', async () => {
    await run('CREATE GRAPH NAMESPACE net');
    await trivium.client.cypher('UNWIND range(1, 50) AS n CREATE (:Person {id: n})', { namespace: 'net' });
    const sql = `SELECT p.id FROM crm.regions r JOIN TABLE(cypher('net', 'MATCH (p:Person) RETURN p.id AS id')) p ON p.id = r.id`;
    expect(sorted(await run(sql))).toEqual([[1], [2], [3]]);
    expect((await analyze(trivium.client, sql)).find(({ operator }) => operator === 'Statement')?.actual?.rows).toBe(3);
  });

  test('keys that would save nothing give way to a scan', async () => {
    await queryPostgres(
      urls.crm,
      'CREATE TABLE visits AS SELECT n AS id FROM generate_series(1, 150000) n; ANALYZE visits',
    );
    const sql = 'SELECT count(*), max(e.kind + v.id) FROM crm.visits v JOIN shop.events e ON e.id = v.id';
    const nodes = await analyze(trivium.client, sql);
    expect(nodes.filter(({ detail }) => detail?.includes('bind join'))).toEqual([]);
    expect(await run(sql)).toEqual([[150_000, 150_998]]);
  });

  test('a side that turns out large starts again with the keys of the other', async () => {
    // Each of these seems to keep a third of the rows, and keeps them all.
    const misjudged = Array.from({ length: 8 }, (_, n) => `abs(e.id + ${n}) > 0`).join(' AND ');
    const sql = `SELECT e.note FROM shop.events e JOIN crm.customers c ON c.id = e.id WHERE ${misjudged}`;
    const { rows, roundTrips } = await moved('shop', sql);
    expect(roundTrips).toBe(2);
    expect(rows).toBeLessThan(50_000);
    expect(await run(sql)).toHaveLength(100);
  });

  test('a parameter and another source’s answer both reach the source', async () => {
    const sql = 'SELECT id FROM shop.events WHERE id > ? AND id <= (SELECT max(id) FROM crm.regions)';
    expect(sorted(await run(sql, [1]))).toEqual([[2], [3]]);
    await expect(run('SELECT id FROM shop.events WHERE id = (SELECT id FROM crm.regions)')).rejects.toThrow(
      'CARDINALITY_VIOLATION',
    );
  });
});

describe('a top-N over a join', () => {
  const newest = (condition: string, limit: string) =>
    `SELECT e.id FROM shop.events e JOIN crm.customers c ON c.id = e.kind % 100 + 1 WHERE ${condition} ORDER BY e.id DESC ${limit}`;

  test('fetches only the first rows if enough of them match', async () => {
    const sql = newest('c.region_id <> 1', 'LIMIT 3 OFFSET 1');
    expect(await run(sql)).toEqual([[199_998], [199_997], [199_996]]);
    expect((await moved('shop', sql)).rows).toBeLessThan(1000);
  });

  test.each([
    ['none', 'sign(999 - e.id - c.id) <> -1', [[949], [948], [947]]],
    ['too few', '(sign(999 - e.id - c.id) <> -1 OR e.id * c.id = 200000)', [[200_000], [949], [948]]],
  ])('reads on if %s of them do', async (_, condition, expected) => {
    expect(await run(`EXPLAIN ${newest(condition, 'LIMIT 3')}`)).toContainEqual([expect.stringContaining('Shortcut')]);
    expect(await run(newest(condition, 'LIMIT 3'))).toEqual(expected);
  });

  test('takes any count as a parameter', async () => {
    for (const count of [0, 2, 5000]) expect(await run(newest('true', 'LIMIT ?'), [count])).toHaveLength(count);
  });
});

describe('a satisfied LIMIT cancels the work behind it', () => {
  test.each([
    ['on', 'SELECT e.note, c.name FROM shop.events e JOIN crm.customers c ON c.id <> e.kind LIMIT 5 OFFSET 2'],
    ['off', 'SELECT note FROM shop.events WHERE kind < 500 LIMIT 5'],
    ['off', 'SELECT note FROM shop.events LIMIT 5'],
  ])('with pushdown %s: %s', async (pushdown, sql) => {
    await run(`SET pushdown = '${pushdown}'`);
    const [rows, fetched] = [await run(sql), await moved('shop', sql)];
    await run(`SET pushdown = 'on'`);
    expect(rows).toHaveLength(5);
    expect(fetched.rows).toBeLessThan(50_000);
  });
});

test('independent fragments run at once, and one that fails stops the other', async () => {
  // The first can fail only once it has seen the second at work, which never ends by itself.
  const sleepers = `SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = 'shop'`;
  await queryPostgres(urls.shop, 'CREATE VIEW endless AS SELECT 1 AS id FROM pg_sleep(600)');
  await queryPostgres(
    urls.crm,
    `CREATE FUNCTION fail_later() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
       WHILE (${sleepers}) = 0 LOOP PERFORM pg_sleep(0.01), pg_stat_clear_snapshot(); END LOOP; RETURN 1 / 0; END $$;
     CREATE VIEW failing AS SELECT fail_later() AS id`,
  );
  await expect(run('SELECT id FROM shop.endless UNION ALL SELECT id FROM crm.failing')).rejects.toThrow(
    'DIVISION_BY_ZERO',
  );
  await expect.poll(() => queryPostgres(urls.shop, sleepers), { timeout: 30_000 }).toEqual([['0']]);
});

test('a source function is called once for each distinct argument', async () => {
  const sql =
    'SELECT c.id, m.value FROM crm.customers c, LATERAL TABLE(shop.multiples(c.region_id)) m WHERE c.id IN (1, 4, 5)';
  expect(sorted(await run(sql))).toEqual([
    [1, 2],
    [1, 4],
    [4, 1],
    [5, 2],
    [5, 4],
  ]);
  expect((await moved('shop', sql)).roundTrips).toBe(2);
  expect(await run('SELECT sum(value) FROM TABLE(shop.multiples(?))', [3])).toEqual([[18]]);
});

test('EXPLAIN shows native text, estimates and reasons, and ANALYZE what happened', async () => {
  const sql = 'SELECT r.name, p.name FROM crm.regions r JOIN shop.products p ON p.id = r.id';
  const lines = async (text: string) => ((await run(text)) as string[][]).join('\n');
  const [planned, analyzed] = [await lines(`EXPLAIN ${sql}`), await lines(`EXPLAIN ANALYZE ${sql}`)];
  expect(planned).toMatch(/Join inner on regions.id = products.id|Join inner on products.id = regions.id/);
  expect(planned).toContain('in the gateway: its rows come from crm and shop');
  expect(planned).toMatch(
    /Fragment on shop: products; bind join on products.id \(estimated rows=3\)\n.*select .*"products".*any/is,
  );
  expect(analyzed).toMatch(
    /bind join on products.id with 3 keys .*actual rows=3 bytes=\d+ round trips=1 time=[\d.]+ ms/,
  );
});

describe('writes across sources', () => {
  const fresh = async (definition: string) => {
    await run('DROP TABLE IF EXISTS shop.target');
    await run(`CREATE TABLE shop.target (${definition})`);
  };
  const rows = async () => sorted(await run('SELECT * FROM shop.target'));

  test('rows of another source travel with the one statement', async () => {
    await fresh('id INTEGER, name TEXT');
    expect(await run('INSERT INTO shop.target SELECT id, name FROM shop.products WHERE id < 5')).toBe(4);
    expect(
      await run('UPDATE shop.target t SET name = (SELECT name FROM crm.regions r WHERE r.id = t.id AND r.id > 1)'),
    ).toBe(4);
    expect(await run(`DELETE FROM shop.target WHERE id IN (SELECT id FROM crm.regions WHERE name = 'east')`)).toBe(1);
    const merge = `MERGE INTO shop.target t USING crm.regions r ON r.id = t.id
      WHEN MATCHED AND t.name IS NULL THEN UPDATE SET name = r.name WHEN NOT MATCHED THEN INSERT VALUES (r.id, 'new')`;
    expect(await run(merge)).toBe(2);
    expect(await rows()).toEqual([
      [1, 'north'],
      [2, 'south'],
      [3, 'new'],
      [4, null],
    ]);
  });

  test('what the source cannot evaluate is applied by key', async () => {
    const inGateway = `JSON_VALUE('{"n": ' || CAST(t.id AS VARCHAR) || '}', 'lax $.n')`;
    await fresh('id INTEGER PRIMARY KEY, name TEXT');
    await run(`INSERT INTO shop.target VALUES (1, 'a'), (2, 'b'), (9, 'c')`);
    const update = `UPDATE shop.target t SET name = ${inGateway} WHERE id > 1`;
    expect((await analyze(trivium.client, update)).map(({ detail }) => detail)).toContain('updateByKey target');
    const merge = (using: string) => `MERGE INTO shop.target t USING ${using} ON r.id = t.id
      WHEN MATCHED AND ${inGateway} = '1' THEN DELETE WHEN MATCHED THEN UPDATE SET name = t.name || r.name
      WHEN NOT MATCHED THEN INSERT VALUES (r.id, r.name)`;
    await expect(run(merge('(SELECT region_id AS id, name FROM crm.customers) r'))).rejects.toThrow(
      'CARDINALITY_VIOLATION',
    );
    expect(await run(merge('crm.regions r'))).toBe(3);
    expect(await run(`DELETE FROM shop.target t WHERE ${inGateway} = '3'`)).toBe(1);
    expect(await rows()).toEqual([
      [2, '2south'],
      [9, '9'],
    ]);
    await fresh('id INTEGER, name TEXT');
    await run(`INSERT INTO shop.target VALUES (1, 'a'), (2, 'b'), (2, 'b')`);
    expect(await run(update)).toBe(2);
  });

  test('a large INSERT ... SELECT goes in chunks, all or nothing, and does not read its own rows', async () => {
    await run('CREATE TABLE crm.copied (id INTEGER PRIMARY KEY, note TEXT)');
    await run(`INSERT INTO crm.copied VALUES (200000, 'in the way')`);
    const copy = 'INSERT INTO crm.copied SELECT id, note FROM shop.events';
    await expect(run(copy)).rejects.toThrow('DUPLICATE_KEY');
    expect(await run('DELETE FROM crm.copied')).toBe(1);
    expect((await moved('crm', copy)).roundTrips).toBe(2);
    expect(
      await run(
        'INSERT INTO crm.copied SELECT c.id + 200000, c.note FROM crm.copied c JOIN shop.products p ON p.id = sign(c.id)',
      ),
    ).toBe(200_000);
  });
});
