import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium } from '../support/trivium';

let trivium, url;
const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const native = (text, values?) => queryPostgres(url, text, values);
const rows = async (text, parameters?) => plain(await trivium.client.sql(text, { parameters, namespace: 'p' }));
const columns = async (text) => (await trivium.client.sql(text, { namespace: 'p' })).columns;
const failure = (text) =>
  rows(text).then(
    (result) => result,
    (error) => error.code,
  );

beforeAll(async () => {
  trivium = await startTrivium({ env: { TZ: 'America/New_York' } });
  const store = await trivium.databaseUrl('postgres');
  await queryPostgres(store, `CREATE DATABASE english TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'`);
  url = await trivium.databaseUrl('english');
  await native(`
    ALTER DATABASE english SET TimeZone = 'Asia/Tokyo'; ALTER DATABASE english SET DateStyle = 'German';
    CREATE EXTENSION citext; CREATE TYPE level AS ENUM ('low', 'high'); CREATE DOMAIN quantity AS int;
    CREATE TYPE pair AS (a int, b text);
    CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE TABLE words (s text, b text COLLATE blind, c text COLLATE "C");
    INSERT INTO words VALUES ('b', 'b', 'b'), ('C', 'C', 'c'), ('a', 'B', 'a');
    CREATE TABLE padded (c char(5)); INSERT INTO padded VALUES ('ok');
    CREATE TABLE numbers (n numeric); INSERT INTO numbers VALUES (5), (0.000042), (12345678901234567890.5);
    CREATE TABLE sized (a numeric(18, 4), b numeric(38, 2), c numeric(2, -3), d numeric(5, 2));
    INSERT INTO sized VALUES (-99999999999999.9999, -1.5, 12000, 'NaN'), (0.0001, 1e30, NULL, -0.5);
    CREATE TABLE odd (n numeric, f float8, d date); INSERT INTO odd VALUES (1, 1, '2024-01-01'), ('NaN', 'NaN', 'infinity');
    CREATE TABLE moments (z timestamptz, d date, s timestamp, t timetz);
    INSERT INTO moments VALUES ('2024-06-01 12:00:00.000007+02', '2024-03-10', '2024-03-10 02:30', '10:00+02');
    CREATE TABLE longs (n bigint); INSERT INTO longs VALUES (9007199254740993), (9007199254740992);
    CREATE TABLE tagged (e level, u uuid PRIMARY KEY); INSERT INTO tagged VALUES ('low', gen_random_uuid()), ('high', '${UUID}');
    CREATE TABLE docs (id int, j jsonb); INSERT INTO docs VALUES (1, '{"n":9007199254740993}'), (2, 'null'), (3, NULL);
    CREATE TABLE lists (id int, a int[], e level[], q quantity[]);
    INSERT INTO lists VALUES (1, '{}', '{low}', '{4}'), (2, '{1,NULL}', NULL, NULL), (3, '{{1},{2}}', NULL, NULL);
    CREATE TABLE strange (id int, a inet, r int4range, c citext, d quantity, p pair, b bit(3), o oid);
    INSERT INTO strange VALUES (1, '10.0.0.1', '[1,5)', 'Hi', 7, ROW(1, 'x'), '101', 4000000000);
    CREATE TABLE parted (n int) PARTITION BY RANGE (n);
    CREATE TABLE low PARTITION OF parted FOR VALUES FROM (1) TO (3); CREATE TABLE high PARTITION OF parted DEFAULT;
    INSERT INTO parted SELECT generate_series(1, 5); CREATE MATERIALIZED VIEW frozen AS TABLE parted;
    CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child () INHERITS (parent);
    INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1);
    CREATE TABLE many (id int PRIMARY KEY); INSERT INTO many SELECT generate_series(1, 70000);
    CREATE FUNCTION twice(n int, extra int DEFAULT 1) RETURNS int LANGUAGE sql AS 'SELECT 2 * n + extra';
    CREATE FUNCTION tagged_as(wanted level) RETURNS SETOF tagged LANGUAGE sql AS 'SELECT * FROM tagged WHERE e = wanted';
    CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM longs; SELECT 1';
    CREATE ROLE reader LOGIN PASSWORD 'it''s &secret'; GRANT SELECT ON longs TO reader`);
  await trivium.client.sql(`CREATE SOURCE p TYPE 'postgres' OPTIONS (url '${url}')`);
});
afterAll(() => trivium?.stop());

describe.each(['off', 'on'])('with pushdown %s', (pushdown) => {
  beforeAll(() => trivium.client.sql(`SET pushdown = '${pushdown}'`));

  test.each([
    [`SELECT s FROM words WHERE s < 'b' ORDER BY s`, [['C'], ['a']]],
    [`SELECT min(s), count(DISTINCT b) FROM words`, [['C', 3]]],
    [`SELECT s FROM words WHERE b = c`, [['b']]],
    [`SELECT count(*) FROM padded WHERE c = 'ok'`, [[1]]],
    [`SELECT n FROM numbers ORDER BY n`, [['0.000042'], ['5'], ['12345678901234567890.5']], 'as numbers'],
    [`SELECT sum(n) FROM numbers`, [['12345678901234567895.500042']]],
    [
      `SELECT * FROM sized`,
      [
        ['-99999999999999.9999', '-1.50', '12000', NaN],
        ['0.0001', `1${'0'.repeat(30)}.00`, null, '-0.50'],
      ],
    ],
    [`SELECT CAST(max(d) AS VARCHAR) FROM odd`, [['infinity']]],
    [`SELECT f FROM odd WHERE f > 5`, [[NaN]]],
    [
      `SELECT CAST(z AS VARCHAR) FROM moments WHERE z = TIMESTAMP '2024-06-01 10:00:00.000007'`,
      [['2024-06-01 10:00:00.000007']],
    ],
    [`SELECT d, s, t, EXTRACT(HOUR FROM z) FROM moments`, [['2024-03-10', '2024-03-10 02:30:00', '08:00:00', 10]]],
    [`SELECT a.n FROM longs a JOIN longs b ON a.n = b.n ORDER BY 1`, [[9007199254740992n], [9007199254740993n]]],
    [`SELECT u FROM tagged WHERE e = 'high'`, [[UUID]]],
    [`SELECT e FROM tagged ORDER BY e`, [['low'], ['high']]],
    [`SELECT e FROM tagged WHERE u = '${UUID.toUpperCase()}'`, [['high']]],
    [`SELECT e FROM tagged WHERE u = 'no uuid' OR e = 'no level'`, []],
    [`SELECT j FROM docs ORDER BY id`, [['{"n": 9007199254740993}'], ['null'], [null]]],
    [`SELECT count(j) FROM docs`, [[2]]],
    [
      `SELECT a, e, q FROM lists`,
      [
        [[], ['low'], [4]],
        [[1, null], null, null],
        [[[1], [2]], null, null],
      ],
    ],
    [`SELECT * FROM strange`, [[1, '10.0.0.1', '[1,5)', 'Hi', 7, '(1,x)', '101', 4000000000]]],
    [`SELECT id FROM strange WHERE c = 'hi'`, [[1]]],
    [`SELECT (SELECT count(*) FROM parted), (SELECT count(*) FROM frozen)`, [[5, 5]]],
    [`SELECT DISTINCT id FROM parent`, [[1]]],
    [`SELECT p.twice(20), p.twice(1, 0)`, [[41, 2]]],
    [`SELECT u FROM TABLE(p.tagged_as('high'))`, [[UUID]]],
  ])('%s', async (text, expected, comparedAsNumbers?) => {
    const unpadded = (cell) => (comparedAsNumbers ? cell.replace(/\.0+$|(?<=\.\d*[1-9])0+$/, '') : cell);
    expect((await rows(text)).map((row) => row.map(unpadded))).toEqual(expected);
  });
});

describe('reading', () => {
  test('a decimal NaN is summed at the source', async () => {
    expect(await rows('SELECT sum(n) FROM odd')).toEqual([[NaN]]);
  });

  test('70,000 keys join', async () => {
    await trivium.client.sql('CREATE TABLE public.keys AS SELECT id FROM p.many');
    expect(await rows('SELECT count(*) FROM public.keys k JOIN many m ON k.id = m.id')).toEqual([[70_000]]);
  });

  test('a function cannot write', async () => {
    expect(await failure('SELECT p.wipe()')).toBe('PERMISSION_DENIED');
  });

  test('a change of schema at the source is seen without a restart', async () => {
    await native('CREATE TABLE shifting (a int, b int); INSERT INTO shifting VALUES (1, 2)');
    for (let run = 0; run < 2; run++) expect(await rows('SELECT a FROM shifting')).toEqual([[1]]);
    await native('ALTER TABLE shifting ADD c int DEFAULT 4, ALTER a TYPE numeric USING 1.5');
    expect(await rows('SELECT a FROM shifting')).toEqual([['1.5']]);
    expect(await rows('SELECT c FROM shifting')).toEqual([[4]]);
    await native('ALTER TABLE shifting DROP b');
    expect(await rows('SELECT * FROM shifting')).toEqual([['1.5', 4]]);
    await native('DROP TABLE shifting');
    expect(await failure('SELECT a FROM shifting')).toBe('UNKNOWN_ENTITY');
  });

  test('what the role may not read is refused, and shows no columns', async () => {
    const options = `url '${url}', user 'reader', password 'it''s &secret'`;
    await rows(`CREATE SOURCE r TYPE 'postgres' OPTIONS (${options})`);
    expect(await rows('SELECT count(*) FROM r.longs')).toEqual([[2]]);
    for (const items of ['*', 's', 'count(*)'])
      expect(await failure(`SELECT ${items} FROM r.words`)).toBe('PERMISSION_DENIED');
    const listed = await trivium.client.metadata.entities('r', 'words');
    expect(listed.map((entity) => entity.columns)).toEqual([[]]);
  });

  test.each([
    [`url 'mysql://ann:hush@127.0.0.1/db'`, /INVALID_CONFIGURATION.*"url"/],
    [`url 'URL', pool_sise '2'`, /Did you mean "pool_size"/],
    [`url 'URL', password 'hush'`, /AUTHENTICATION_FAILED/],
    [`url 'URL', schema 'absent'`, /schema "absent" does not exist/],
  ])('the options %s are refused', async (options, message) => {
    const error = await rows(`CREATE SOURCE bad TYPE 'postgres' OPTIONS (${options.replace('URL', url)})`).catch(
      (each) => each,
    );
    expect(`${error.code} ${error.message}`).toMatch(message);
    expect(error.message).not.toContain('hush');
  });
});

describe('writing', () => {
  test('unfamiliar types are written as their text', async () => {
    await rows(`INSERT INTO strange (id, a, r, p, b) VALUES (2, '::1', '[2,3]', '(2,y)', '010')`);
    await rows(`UPDATE tagged SET e = 'low' WHERE u = ?`, [UUID]);
    expect(await rows('SELECT a, r, p, b FROM strange WHERE id = 2')).toEqual([['::1', '[2,4)', '(2,y)', '010']]);
    expect(await native(`SELECT count(*)::int FROM tagged WHERE e = 'low'`)).toEqual([[2]]);
    expect(await failure(`UPDATE tagged SET e = 'middling'`)).toBe('INVALID_VALUE');
  });

  test('declared types survive and are enforced', async () => {
    await rows(`CREATE TABLE declared (t TINYINT, f FILE, b VARBINARY(2), a INTEGER ARRAY(1,3), v VARCHAR(2), j JSON)`);
    await rows('ALTER TABLE declared RENAME COLUMN t TO tiny');
    expect((await columns('SELECT * FROM declared')).map(({ type }) => type)).toEqual([
      'TINYINT',
      'FILE',
      'VARBINARY',
      'ARRAY',
      'VARCHAR',
      'JSON',
    ]);
    expect(await failure(`INSERT INTO declared VALUES (127, x'01', x'0102', ARRAY[1, 2, 3], 'ab', '{"a": 1}')`)).toBe(
      1,
    );
    expect(await failure(`INSERT INTO declared (tiny) VALUES (128)`)).toBe('NUMERIC_OVERFLOW');
    for (const [column, value] of [
      ['b', `x'010203'`],
      ['a', 'ARRAY[1, 2, 3, 4]'],
      ['v', `'abc'`],
    ]) {
      expect(await failure(`INSERT INTO declared (${column}) VALUES (${value})`)).toBe('VALUE_TOO_LONG');
    }
    for (const array of [
      [1, 2, 3, 4],
      [[1], [2]],
    ]) {
      for (const write of ['INSERT INTO declared (a) VALUES (?)', 'UPDATE declared SET a = ?'])
        await expect(rows(write, [array])).rejects.toMatchObject({ code: 'VALUE_TOO_LONG' });
    }
    await expect(native('INSERT INTO declared (tiny) VALUES (128)')).rejects.toThrow(/check constraint/);
    expect(await failure('ALTER TABLE declared MODIFY COLUMN v SET TYPE VARCHAR(1)')).toBe('VALUE_TOO_LONG');
    await rows('ALTER TABLE declared MODIFY COLUMN tiny SET TYPE INTEGER');
    expect(await failure(`INSERT INTO declared (tiny) VALUES (128)`)).toBe(1);
  });

  test('columns keep the positions that they are given, and their comments', async () => {
    await native(`CREATE TABLE placed (a int, b int); COMMENT ON COLUMN placed.a IS 'Ours'`);
    await rows('ALTER TABLE placed ADD COLUMN c INTEGER DEFAULT 3 BEFORE a');
    await rows('ALTER TABLE placed MODIFY COLUMN a SET POSITION AFTER b');
    await rows('ALTER TABLE placed ADD COLUMN d INTEGER');
    expect((await columns('SELECT * FROM placed')).map(({ name }) => name)).toEqual(['c', 'b', 'a', 'd']);
    expect(await native(`SELECT col_description('placed'::regclass, 1)`)).toEqual([[expect.stringMatching(/^Ours\n/)]]);
  });

  test('constraints and indexes are made, enforced and dropped', async () => {
    await rows('CREATE TABLE owners (id INTEGER PRIMARY KEY, code INTEGER NOT NULL)');
    await rows('CREATE TABLE pets (id INTEGER, owner INTEGER, age INTEGER DEFAULT 1 CHECK (age > 0))');
    await rows('ALTER TABLE owners ADD PRIMARY KEY (code)');
    await rows('ALTER TABLE pets ADD CONSTRAINT owned FOREIGN KEY (owner) REFERENCES owners (code)');
    await rows('CREATE UNIQUE INDEX one_each ON pets (owner)');
    const steps = [
      ['INSERT INTO owners VALUES (1, 1), (1, 2)', 2],
      ['INSERT INTO pets VALUES (1, 3, 1)', 'CONSTRAINT_VIOLATION'],
      ['INSERT INTO pets VALUES (1, 1, 0)', 'CONSTRAINT_VIOLATION'],
      ['INSERT INTO pets (id, owner) VALUES (1, 1), (2, 1)', 'DUPLICATE_KEY'],
      ['DROP TABLE owners', 'OBJECT_IN_USE'],
      ['ALTER TABLE owners DROP INDEX one_each', 'UNKNOWN_OBJECT'],
      ['ALTER TABLE pets DROP INDEX one_each', expect.any(Number)],
      ['ALTER TABLE pets DROP FOREIGN KEY owned', expect.any(Number)],
      ['INSERT INTO pets (id, owner) VALUES (1, 3), (2, 3)', 2],
      [`CREATE TABLE ${'n'.repeat(64)} (a INTEGER)`, 'LIMIT_EXCEEDED'],
      ['CREATE NAMESPACE "_trivium"', 'PERMISSION_DENIED'],
    ];
    for (const [text, expected] of steps) expect(await failure(text), text).toEqual(expected);
  });

  test('a write that the gateway evaluates needs no key', async () => {
    await native(`CREATE TABLE keyless (n int, s text) PARTITION BY LIST (n);
      CREATE TABLE keyless1 PARTITION OF keyless FOR VALUES IN (1); CREATE TABLE keyless2 PARTITION OF keyless DEFAULT;
      INSERT INTO keyless VALUES (1, 'Robert'), (1, 'Robert'), (2, 'Ann')`);
    expect(await rows(`UPDATE keyless SET s = soundex(s) WHERE soundex(s) = 'R163'`)).toBe(2);
    expect(await rows(`DELETE FROM keyless WHERE soundex(s) = 'A500'`)).toBe(1);
    expect(await rows('SELECT * FROM keyless')).toEqual([
      [1, 'R163'],
      [1, 'R163'],
    ]);
  });

  test('a batch of updates runs in turn, and fails as a whole', async () => {
    await rows('CREATE TABLE steps (n INTEGER CHECK (n < 6000)); INSERT INTO steps VALUES (0)');
    const update = await trivium.client.prepare('UPDATE p.steps SET n = n + ? WHERE n = ?');
    const sets = Array.from({ length: 5000 }, (_, index) => [1, index >> 1]);
    await expect(update.batch([...sets, [9000, 2500]])).rejects.toMatchObject({ code: 'CONSTRAINT_VIOLATION' });
    expect(plain(await update.batch(sets))).toBe(2500);
    expect(await rows('SELECT n FROM steps')).toEqual([[2500]]);
  });

  test('a large batch of inserts is one COPY', async () => {
    await native(
      `CREATE TABLE copied (a bigint, b varchar(9), c numeric(8, 2), d date, via text DEFAULT left(current_query(), 4))`,
    );
    const insert = await trivium.client.prepare('INSERT INTO p.copied (b, a, c, d) VALUES (?, ?, ?, ?)');
    await insert.batch(Array.from({ length: 1000 }, (_, index) => ['text', index, 1.5, '2024-01-01']));
    expect(await rows('SELECT DISTINCT b, c, via FROM copied')).toEqual([['text', '1.50', 'COPY']]);
  });

  test.each([3, 3000])('a batch of %i rows keeps awkward text, and fails as a whole', async (size) => {
    const table = `"a""b -- $1 ${size}"`;
    await rows(`CREATE TABLE ${table} (id INTEGER PRIMARY KEY, "it's" VARCHAR, tags VARCHAR ARRAY, bytes VARBINARY)`);
    const text = 'tab\t line\n \\N \\. \' " {,} 🚀';
    const batch = Array.from({ length: size }, (_, id) => [
      id,
      id % 2 ? null : text,
      [text, 'NULL', null],
      Buffer.from([0, 92]),
    ]);
    const insert = await trivium.client.prepare(`INSERT INTO p.${table} VALUES (?, ?, ?, ?)`);
    await expect(insert.batch([...batch, batch[0]])).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    await expect(insert.batch([...batch, [-1, 'nul \0', null, null]])).rejects.toMatchObject({ code: 'INVALID_VALUE' });
    await insert.batch(batch);
    expect(await native(`SELECT * FROM ${table} ORDER BY id`)).toEqual(batch);
  });
});
