import { readFileSync } from 'node:fs';
import type { PrismClient } from '@trivium/prism-client';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { plain, startTrivium, type Trivium } from '../../support/trivium';

const read = (name: string) => readFileSync(new URL(name, import.meta.url), 'utf8');
const queries = read(process.env.TRIVIUM_QUERIES ?? 'queries.sql')
  .replace(/^--.*\n/gm, '')
  .split(/;\n/)
  .filter(Boolean);

let trivium: Trivium;
let postgres: pg.Client;

async function connect(...settings: string[]): Promise<PrismClient> {
  const client = await trivium.connect({ namespace: 'pg' });
  for (const setting of settings) await client.sql(`SET ${setting}`);
  return client;
}

beforeAll(async () => {
  trivium = await startTrivium();
  const server = new pg.Client(await trivium.databaseUrl('setup'));
  await server.connect();
  await server.query("CREATE DATABASE rentals TEMPLATE template0 LOCALE_PROVIDER builtin BUILTIN_LOCALE 'C.UTF-8'");
  await server.end();
  const url = await trivium.databaseUrl('rentals');
  postgres = new pg.Client(url);
  await postgres.connect();
  await postgres.query(`SET timezone = 'UTC'; ${read('rentals.sql')}`);
  await trivium.client.sql(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}')`);
});

afterAll(async () => {
  await postgres.end();
  await trivium.stop();
});

/** The query with each row as one text, which shows every digit whatever the client does with the types. */
const asTexts = (query: string, width: number) =>
  `SELECT CAST(q AS text) FROM (${query}) AS q(${Array.from({ length: width }, (_, index) => `c${index}`)})`;

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  let client: PrismClient;
  beforeAll(async () => {
    client = await connect("dialect = 'postgres'", `pushdown = ${pushdown}`);
  });

  test.each(queries)('%s', async (written) => {
    const [query, reference = query] = written.split(/\s+⇒ /);
    const names = (await postgres.query(reference)).fields.map(({ name }) => name);
    const expected = await postgres.query({ text: asTexts(reference, names.length), rowMode: 'array' });
    const { columns } = await client.sql(query);
    expect(columns.map(({ name }) => name)).toEqual(names);
    expect(plain(await client.sql(asTexts(query, names.length)))).toEqual(expected.rows);
  });
});

const one = async (client: PrismClient, sql: string, parameters?: unknown[]) =>
  (plain(await client.sql(sql, { parameters })) as unknown[][])[0];

describe('the two dialects', () => {
  const TWO_MEANINGS = `SELECT extract(dow FROM DATE '2024-01-07') AS a, extract(second FROM TIME '00:00:01.5') AS b,
    CAST(4.99 AS INT) AS c, 'a_' LIKE 'a\\_' AS d, CAST(ARRAY[1, 2] AS TEXT) AS e, CAST(INTERVAL '36' HOUR AS TEXT) AS f`;
  const polyphenyAnswer = [1, 1, 4, false, '[1,2]', 'P0MT129600S'];
  const postgresAnswer = ['0', '1.500000', 5, true, '{1,2}', '36:00:00'];

  test('a view keeps the one that it was written in', async () => {
    const [released, habitual] = [await connect(), await connect("dialect = 'postgres'")];
    expect([await one(released, TWO_MEANINGS), await one(habitual, TWO_MEANINGS)]).toEqual([
      polyphenyAnswer,
      postgresAnswer,
    ]);
    await released.sql(`CREATE VIEW public.released AS ${TWO_MEANINGS}`);
    await habitual.sql(`CREATE VIEW public.habitual AS ${TWO_MEANINGS}`);
    for (const client of [released, habitual])
      expect(await one(client, 'SELECT * FROM public.released, public.habitual')).toEqual([
        ...polyphenyAnswer,
        ...postgresAnswer,
      ]);
  });

  test('// is a comment in only one', async () => {
    expect(await one(await connect(), 'SELECT 7 // 2')).toEqual([7]);
    await expect(one(await connect("dialect = 'postgres'"), 'SELECT 7 // 2')).rejects.toThrow('SYNTAX_ERROR');
  });

  test('every query above can be a view', async () => {
    const client = await connect("dialect = 'postgres'");
    for (const written of queries.filter((query) => !/TABLESAMPLE BERNOULLI \(50|2000000/.test(query))) {
      const [query] = written.split(/\s+⇒ /);
      const direct = await client.sql(query);
      await client.sql(
        `CREATE OR REPLACE VIEW public.v (${direct.columns.map((_, index) => `c${index}`)}) AS ${query}`,
      );
      expect(plain(await client.sql('SELECT * FROM public.v')), query).toEqual(plain(direct));
    }
  });
});

test.each(['postgres', 'polypheny'])(
  'numbered parameters take their types from their places in %s',
  async (dialect) => {
    const client = await connect(`dialect = '${dialect}'`);
    const sql = `SELECT count(*), min($3::text) FROM customer c, film f
    WHERE c.token = $2 AND f.film_id = ANY ($1) AND f.details @> $4 AND f.updated > $5 AND f.film_id = ANY ($1)`;
    const values = [[1, 4, 5], 'C4CA4238-A0B9-2382-0DCC-509A6F75849B', 'x', '{"tags":["new"]}', '2022-09-11'];
    expect(await one(client, sql, values)).toEqual([2, 'x']);
  },
);

test('in the dialect postgres, NOW stands still for a transaction', async () => {
  const client = await connect("dialect = 'postgres'");
  const clocks = async () => plain(await client.sql('SELECT now(), statement_timestamp()'))[0];
  await client.sql('BEGIN');
  const [start, first] = await clocks();
  await expect.poll(async () => (await clocks())[1]).not.toBe(first);
  expect((await clocks())[0]).toBe(start);
  await client.sql('COMMIT');
  expect((await clocks())[0]).not.toBe(start);
});

test('the new types can be stored, and a TIMESTAMPTZ is read in the zone of the session', async () => {
  const client = await connect("dialect = 'postgres'", "TIME ZONE 'Europe/Berlin'");
  await client.sql(
    'CREATE TABLE public.event (id UUID DEFAULT gen_random_uuid(), at TIMESTAMPTZ, local TIMESTAMP, body JSONB, took INTERVAL)',
  );
  await client.sql(
    `INSERT INTO public.event (at, local, body, took) VALUES ('2025-07-01 00:30', TIMESTAMPTZ '2025-07-01 00:30Z', '{"b":1,  "a":2}', '1 mon 2 days 30:00')`,
  );
  const sql = 'SELECT pg_typeof(id), at::text, local::text, body, took::text FROM public.event';
  const rest = ['2025-07-01 02:30:00', '{"a": 2, "b": 1}', '1 mon 2 days 30:00:00'];
  expect(await one(client, sql)).toEqual(['uuid', '2025-07-01 00:30:00+02', ...rest]);
  await client.sql('SET TIME ZONE -7');
  expect(await one(client, sql)).toEqual(['uuid', '2025-06-30 15:30:00-07', ...rest]);
  await expect(client.sql("SET TIME ZONE 'Mars/Base'")).rejects.toThrow('There is no time zone "Mars/Base"');
});

test.each([
  ['SELECT 1 FROM film WHERE unnest(features) = title', 'UNNEST returns a set, which is not allowed in WHERE'],
  ['SELECT count(generate_series(1, 2))', 'GENERATE_SERIES returns a set, which is not allowed in an aggregate'],
  ["SELECT to_char(1.5, '9.9EEEE')", 'The number pattern EEEE is not supported'],
  ["SELECT to_date('XII', 'RM')", 'Reading by the pattern RM is not supported'],
  ["SELECT 'aa' ~ '(a)\\1'", 'A back reference in a regular expression is not supported'],
  ['SELECT \'a\' COLLATE "en_US"', 'The collation "en_US" is not supported'],
  ["SELECT '1'::money", 'The type MONEY is not supported'],
  ['SELECT 1 FROM film FETCH FIRST 1 ROW WITH TIES', 'WITH TIES needs an ORDER BY'],
  ['SELECT count(*) FROM film, generate_series(film_id, 2000000) WHERE film_id = 1', 'at most 1000000 rows'],
])('%s is refused by name', async (sql, message) => {
  await expect((await connect()).sql(sql)).rejects.toThrow(message);
});
