import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { bothWays } from '../support/both-ways';
import { queryPostgres } from '../support/postgres';
import { plain, sorted, startTrivium } from '../support/trivium';
import { documentCases } from '../support/values';

let trivium, url, same, on, off;

const SCHEMA = `
  CREATE SCHEMA addons; CREATE EXTENSION citext SCHEMA addons; CREATE EXTENSION ltree SCHEMA addons;
  CREATE TYPE mpaa AS ENUM ('G', 'PG', 'PG-13', 'R', 'NC-17'); CREATE DOMAIN rated AS mpaa;
  CREATE TABLE film (id int PRIMARY KEY, rating mpaa, email addons.citext, shown timestamptz DEFAULT now());
  INSERT INTO film VALUES (1, 'NC-17', 'Ann@x.org', '2025-01-15 04:30Z'), (2, 'G', 'ann@X.org', '2025-07-01 00:00Z'),
    (3, 'PG-13', 'ÅSA@x.org', '2025-11-02 07:30Z'), (4, 'R', 'bo@x.org', '2025-11-02 08:30Z'), (5, NULL, NULL, NULL);
  CREATE TABLE many AS SELECT n AS id, CASE n WHEN 1 THEN 'G' ELSE 'R' END::rated AS rating, ('U' || n)::addons.citext AS email,
    timestamptz '2025-01-01Z' + n * interval '1 minute' AS shown FROM generate_series(1, 20000) n;
  CREATE INDEX ON many (rating); CREATE INDEX ON many (email); CREATE INDEX ON many (shown); ANALYZE many;
  CREATE TABLE shelf (place addons.ltree, rating rated, email addons.citext, note text, PRIMARY KEY (place, rating, email));
  INSERT INTO shelf VALUES ('hall.left', 'G', 'Ann', 'hats');
  CREATE VIEW show_day AS SELECT id, shown::date AS day FROM film;
  CREATE TABLE log (at timestamptz, ats timestamptz[], day date DEFAULT '2025-01-15 04:30Z'::timestamptz::date);
  CREATE FUNCTION day_of(at timestamptz) RETURNS date LANGUAGE sql AS 'SELECT at::date';
  CREATE TABLE account (n int PRIMARY KEY, id uuid, prefs jsonb);
  INSERT INTO account VALUES (1, '0b6f1c1e-7a52-4d0e-9c11-5a1f00000001', '{"Theme": "dark", "seats": 12, "langs": [{"id": "de"}, {"id": "fr"}]}'),
    (2, '0b6f1c1e-7a52-4d0e-9c11-5a1f00000002', '{"Theme": "light", "seats": 3, "langs": []}'), (3, NULL, NULL);
  CREATE ROLE clerk LOGIN PASSWORD 'secret'; GRANT ALL ON shelf TO clerk;
  ALTER DATABASE cinema SET timezone = 'America/Denver'`;

beforeAll(async () => {
  trivium = await startTrivium();
  url = await trivium.databaseUrl('cinema');
  await queryPostgres(url, SCHEMA);
  await trivium.client.sql(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}')`);
  await trivium.client.sql('CREATE DOCUMENT NAMESPACE docs');
  await trivium.client.sql('CREATE GRAPH NAMESPACE net');
  ({ same, on, off } = await bothWays(trivium, 'pg'));
});
afterAll(() => trivium?.stop());

describe('as PostgreSQL itself answers', () => {
  test.each([
    "SELECT id FROM film WHERE rating <= 'PG-13'",
    "SELECT id FROM film WHERE 'PG' < rating AND NOT rating BETWEEN 'R' AND 'R'",
    "SELECT id FROM film WHERE rating NOT IN ('G', 'R')",
    'SELECT id FROM film ORDER BY rating DESC',
    "SELECT id FROM film ORDER BY coalesce(rating, 'PG'), id",
    'SELECT id FROM film ORDER BY CAST(rating AS TEXT)',
    'SELECT min(rating), max(rating) FROM film',
    "SELECT id, greatest(rating, 'PG-13') FROM film",
    'SELECT id, CAST(rank() OVER (ORDER BY rating) AS INTEGER) FROM film',
    'SELECT a.id, b.id FROM film a JOIN film b ON a.rating < b.rating',
    'SELECT id FROM film WHERE rating > ALL (SELECT rating FROM film WHERE id IN (2, 4))',
    'WITH f AS (SELECT rating FROM film) SELECT a.rating FROM f a JOIN f b ON a.rating = b.rating ORDER BY 1',
    "SELECT id FROM film WHERE email = 'ANN@x.org'",
    "SELECT id FROM film WHERE email IN ('åsa@X.ORG', 'BO@x.org')",
    "SELECT id FROM film WHERE email <> 'ANN@X.ORG' AND email LIKE '%X.ORG'",
    "SELECT id FROM film WHERE CAST(email AS TEXT) = 'Ann@x.org'",
    'SELECT id FROM film ORDER BY email, id DESC',
    'SELECT lower(email), CAST(count(*) AS INTEGER) FROM film GROUP BY email',
    'SELECT CAST(count(DISTINCT email) AS INTEGER) FROM film',
    'SELECT CAST(count(*) AS INTEGER) FROM (SELECT email FROM film UNION SELECT email FROM film) u',
    'SELECT lower(email) FROM (SELECT email FROM film EXCEPT SELECT email FROM film WHERE id = 1) u',
    'SELECT id FROM film WHERE email IN (SELECT email FROM film WHERE id = 1)',
    'SELECT a.id, b.id FROM film a JOIN film b USING (email)',
    'SELECT id, CAST(day AS TEXT) FROM show_day',
    "SELECT id FROM film WHERE shown > '2025-11-02 08:00Z' OR shown IN ('2025-01-15 04:30Z', '2020-01-01 00:00Z')",
    'SELECT id FROM film ORDER BY shown DESC',
  ])('%s', async (statement) => {
    const native = await queryPostgres(url, `SET search_path = public, addons; ${statement}`);
    expect(await same(statement)).toEqual(
      /ORDER BY/.test(statement) && !/OVER/.test(statement) ? native : expect.arrayContaining(native),
    );
    expect(await on(statement)).toHaveLength(native.length);
  });
});

test.each([
  "SELECT id FROM many WHERE rating = 'G'",
  "SELECT id FROM many WHERE rating < 'PG'",
  'SELECT id FROM many ORDER BY rating LIMIT 1',
  "SELECT id FROM many WHERE email = 'u1'",
  "SELECT id FROM many WHERE email IN ('u1', 'nobody')",
  "SELECT id FROM many WHERE shown < '2025-01-01 00:02:00'",
  'SELECT id FROM many ORDER BY shown LIMIT 1',
  'SELECT 1 FROM (SELECT min(shown) AS m FROM many) s WHERE m IS NOT NULL',
])('uses an index: %s', async (statement) => {
  expect(await same(statement)).toEqual([[1]]);
  const nativeOf = (node) => node.native ?? node.inputs.map(nativeOf).find(Boolean);
  const native = nativeOf(JSON.parse((await on(`EXPLAIN AS JSON FOR ${statement}`))[0][0]));
  expect(String(await queryPostgres(url, `EXPLAIN ${native}`))).toMatch(/Index/);
});

test('a text that is no label has no place in the order', async () => {
  for (const run of [on, off])
    await expect(run("SELECT id FROM film WHERE rating < 'X'")).rejects.toMatchObject({ code: 'INVALID_VALUE' });
  expect(await same("SELECT id FROM film WHERE rating = 'X'")).toEqual([]);
});

test('citext meets the text of another store ignoring case, also as a parameter', async () => {
  await on("CREATE TABLE public.guest AS SELECT 'u7' AS email");
  expect(await same('SELECT m.id FROM public.guest g JOIN many m ON m.email = g.email')).toEqual([[7]]);
  expect(await same('SELECT id FROM many WHERE email = ?', ['u8'])).toEqual([[8]]);
  expect(await same('SELECT id FROM many WHERE email = ANY (?)', [['u9']])).toEqual([[9]]);
});

test('keys of types off the search path find their rows, also for a role that may not name them', async () => {
  await on(`CREATE SOURCE clerk TYPE 'postgres' OPTIONS (url '${url.replace(/\/\/.*@/, '//clerk:secret@')}')`);
  // Only the gateway evaluates JSON_VALUE, so these are applied by key.
  for (const source of ['pg', 'clerk'])
    expect(await on(`UPDATE ${source}.shelf SET note = JSON_VALUE(JSON_OBJECT('a': note), '$.a') || '!'`)).toBe(1);
  expect(await on("UPDATE clerk.shelf SET email = 'Bo'")).toBe(1);
  expect(await same('SELECT email, note FROM shelf')).toEqual([['Bo', 'hats!!']]);
});

test("instants are kept whatever the source's time zone, in which its defaults and functions run", async () => {
  const at = "TIMESTAMP '2025-01-15 04:30:00'";
  await on(`INSERT INTO log (at, ats) VALUES (${at}, ARRAY[${at}])`);
  await on('CREATE TABLE public.moments AS SELECT shown FROM many WHERE id <= 600');
  await on('INSERT INTO log (at) SELECT shown FROM public.moments');
  await on(`CREATE TABLE copied AS SELECT at FROM log WHERE ats IS NOT NULL`);
  await on(`CREATE TABLE made (n INTEGER, at TIMESTAMPTZ DEFAULT ${at})`);
  await on('INSERT INTO made (n) VALUES (1)');
  const instant = "'2025-01-15 04:30Z'";
  const checks = `SELECT (SELECT count(*)::int FROM log JOIN many ON at = shown), ats = ARRAY[timestamptz ${instant}], day::text,
    (SELECT at FROM copied) = ${instant}, (SELECT at FROM made) = ${instant} FROM log WHERE at = ${instant}`;
  expect(await queryPostgres(url, checks)).toEqual([[600, true, '2025-01-14', true, true]]);
  expect(await same(`SELECT at = ${at}, ats[1] = ${at}, pg.day_of(at) FROM log WHERE ats IS NOT NULL`)).toEqual([
    [true, true, '2025-01-14'],
  ]);
});

describe('in every language', () => {
  test.each([
    ['SELECT n, a.prefs.theme, a.prefs.langs.id FROM account a WHERE a.prefs.SEATS > 5', [[1, 'dark', ['de', 'fr']]]],
    [
      "mongo: db.account.find({'prefs.langs.id': 'de'}, {_id: 0, n: 1, 'prefs.seats': 1})",
      [{ n: 1, prefs: { seats: 12 } }],
    ],
    ["mongo: db.account.aggregate([{$group: {_id: null, seats: {$sum: '$prefs.seats'}}}])", [{ _id: null, seats: 15 }]],
    ["cypher: MATCH (a:account) WHERE a.prefs.Theme = 'dark' RETURN a.prefs.langs[1].id", [['fr']]],
    ["mongo: db.account.find({id: UUID('0b6f1c1e-7a52-4d0e-9c11-5a1f00000002')}, {_id: 0, n: 1})", [{ n: 2 }]],
    ["mongo: db.film.find({rating: {$lte: 'PG'}, email: 'ANN@X.ORG'}, {_id: 0, id: 1})", [{ id: 2 }]],
    ["cypher: MATCH (f:film) WHERE f.rating <= 'PG' AND f.email = 'ANN@X.ORG' RETURN f.id", [[2]]],
    ["cypher: MATCH (f:film) WHERE f.shown > datetime('2025-11-02T09:00+01:00') RETURN f.id", [[4]]],
    ["cypher: MATCH (f:film) WHERE f.shown IN [localdatetime('2025-07-01T00:00')] RETURN f.id", [[2]]],
    [
      "cypher: MATCH (f:film) WHERE [t IN [f.shown] WHERE t = datetime('2025-07-01T02:00+02:00')] <> [] RETURN f.id",
      [[2]],
    ],
  ])('%s', async (statement, rows) => expect(await same(statement)).toEqual(sorted(rows)));

  test('a path into jsonb is written, and jsonb is written as a document', async () => {
    await on("mongo: db.account.updateOne({n: 2}, {$set: {'prefs.Theme': 'grey'}, $inc: {'prefs.seats': 0.5}})");
    await on("cypher: MATCH (a:account {n: 3}) SET a.prefs = {Theme: 'none'}");
    expect(await queryPostgres(url, 'SELECT prefs FROM account WHERE n > 1 ORDER BY n')).toEqual([
      [{ Theme: 'grey', seats: 3.5, langs: [] }],
      [{ Theme: 'none' }],
    ]);
    await on('INSERT INTO docs.people (prefs) SELECT prefs FROM account');
    expect(
      plain(await trivium.client.mongo("db.people.countDocuments({'prefs.Theme': 'grey'})", { namespace: 'docs' })),
    ).toEqual([{ count: 1 }]);
  });
});

test('whole and fractional numbers in a property are all fractions to SQL, and stay as they are to Cypher', async () => {
  await trivium.client.cypher('CREATE (:Cart {total: 12}), (:Cart {total: 4.5})', { namespace: 'net' });
  expect(await same('SELECT total / 5 FROM net."Cart"')).toEqual([[0.9], [2.4]]);
  expect(sorted(plain(await trivium.client.cypher('MATCH (c:Cart) RETURN c.total / 5', { namespace: 'net' })))).toEqual(
    [[0.9], [2]],
  );
});

describe('a collection of the default store', () =>
  documentCases(() => ({ trivium, namespace: 'docs', postgresUrl: url })));
