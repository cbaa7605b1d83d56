import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { queryPostgres, startPrivatePostgres } from '../../support/postgres';
import { startTrivium, type Trivium } from '../../support/trivium';
import { openTwinShops } from '../../support/twin-shops';

let trivium: Trivium;
let directUrl: string;

beforeAll(async () => {
  trivium = await startTrivium();
  directUrl = await openTwinShops(trivium);
  await trivium.client.sql(
    `CREATE TABLE salaries (amount INT); CREATE USER ann PASSWORD 'a'; GRANT SELECT ON NAMESPACE shop TO ann`,
  );
});
afterAll(() => trivium.stop());

const ask = (text: string, login?: string) => queryPostgres(trivium.pgUrl(login), text);
const TABLES = `SELECT DISTINCT schemaname FROM pg_tables WHERE schemaname !~ '^(pg_|information_schema|system)' ORDER BY 1`;

test.each([
  `SELECT table_name, column_name, data_type, udt_name, character_maximum_length, numeric_precision, numeric_scale, is_nullable
   FROM information_schema.columns WHERE table_schema = 'shop' ORDER BY table_name, ordinal_position`,
  `SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = 'shop'::regnamespace AND contype <> 'n' ORDER BY 1`,
  `SELECT indexdef FROM pg_indexes WHERE schemaname = 'shop' ORDER BY indexname`,
  `SELECT table_name, table_type FROM information_schema.tables WHERE table_schema = 'shop' ORDER BY 1`,
  `SELECT obj_description('shop.customers'::regclass), col_description('shop.customers'::regclass, 3)`,
  `SELECT column_default FROM information_schema.columns WHERE table_schema = 'shop' AND column_name = 'seen'`,
])("gives PostgreSQL's answer to %s", async (text) => {
  const expected = await queryPostgres(directUrl, text);
  expect(expected).not.toEqual([]);
  expect(await ask(text)).toEqual(expected);
});

test('shows each user only what they may see, and follows grants and DDL at once', async () => {
  expect(await ask(TABLES)).toEqual([['public'], ['shop']]);
  expect(await ask(TABLES, 'ann:a')).toEqual([['shop']]);
  expect(await ask(`SELECT count(*)::int, current_user FROM pg_attribute WHERE attname = 'amount'`, 'ann:a')).toEqual([
    [0, 'ann'],
  ]);
  await trivium.client.sql('REVOKE SELECT ON NAMESPACE shop FROM ann');
  expect(await ask(TABLES, 'ann:a')).toEqual([]);

  const columns = `SELECT attname FROM pg_attribute WHERE attrelid = 'salaries'::regclass AND attnum > 0 ORDER BY attnum`;
  expect(await ask(`${columns}; ALTER TABLE salaries ADD COLUMN "it's ""odd""" INT; ${columns}`)).toEqual([
    ['amount'],
    [`it's "odd"`],
  ]);
});

test("shows a view's own text", async () => {
  await ask(`CREATE VIEW rich AS SELECT amount FROM salaries WHERE amount > 9`);
  expect(await ask(`SELECT definition FROM pg_views WHERE viewname = 'rich'`)).toEqual([
    ['SELECT amount FROM salaries WHERE amount > 9'],
  ]);
});

test.each([
  ['data beside the catalog', `SELECT * FROM pg_class, shop.orders`],
  [
    'data behind a WITH query of its name',
    `WITH salaries AS (SELECT * FROM salaries) SELECT * FROM salaries, pg_class`,
  ],
  ['a query in a string', `SELECT query_to_xml('SELECT * FROM shop.orders', true, true, '') FROM pg_database`],
  ['a change of role', `SELECT set_config('role', 'pg_trivium', false) FROM pg_database`],
  ['a lock that would exclude nobody', 'SELECT pg_advisory_lock(1)'],
  ["another server's activity", 'SELECT * FROM pg_stat_activity'],
])('refuses %s', async (_, text) => {
  await expect(ask(text)).rejects.toMatchObject({ code: '0A000' });
});

test('leaves a table whose name starts with pg_ to the engine', async () => {
  expect(await ask('CREATE TABLE pg_mine (n INT); INSERT INTO pg_mine VALUES (1); SELECT n FROM pg_mine')).toEqual([
    [1],
  ]);
});

test('stops an endless question at the time limit, and keeps its OIDs when it starts again', async () => {
  const oid = `SELECT 'shop.orders'::regclass::oid`;
  const before = await ask(oid);
  const endless = 'SET statement_timeout = 300; SELECT count(*) FROM pg_class a, pg_class b, pg_class c, pg_class d';
  await expect(ask(endless)).rejects.toMatchObject({ code: '57014' });
  expect(await ask(oid)).toEqual(before);
});

test('lists the other sources while one is down, and says which', async () => {
  const server = await startPrivatePostgres();
  onTestFinished(() => server.stop());
  const client = new pg.Client(trivium.pgUrl());
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(
    `CREATE SOURCE frail TYPE 'postgres' OPTIONS (url '${await server.createDatabase()}'); CREATE TABLE frail.t (n INT)`,
  );
  server.kill();
  const notices = [];
  client.on('notice', ({ message }) => notices.push(message));
  expect((await client.query({ text: TABLES, rowMode: 'array' })).rows).toEqual([['public'], ['shop']]);
  expect(notices).toEqual([expect.stringContaining('"frail"')]);
});
