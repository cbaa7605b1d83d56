import { Decimal128, Double, Long, ObjectId } from 'mongodb';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMongo, type TestMongo } from '../support/mongodb';
import { startNeo4j, type TestNeo4j } from '../support/neo4j';
import { analyze, movedFrom } from '../support/optimiser/moved';
import { queryPostgres, startPostgres, type TestPostgres } from '../support/postgres';
import { plain, sorted, startTrivium, type Trivium } from '../support/trivium';

const HEX = '65f0a1b2c3d4e5f6a7b8c9d0';
const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const [ABOVE, AT] = [9007199254740993n, 9007199254740992n];

const TABLES = `
  CREATE TABLE english (s text COLLATE "en-x-icu"); INSERT INTO english VALUES ('b'), ('C'), ('a');
  CREATE TABLE astral (s text); INSERT INTO astral VALUES ('\uFFFD'), ('\u{1F680}');
  CREATE TABLE padded (c char(5)); INSERT INTO padded VALUES ('ok');
  CREATE TABLE hundred AS SELECT n AS id FROM generate_series(1, 100) n;
  CREATE TABLE two AS SELECT n AS id FROM generate_series(1, 2) n;
  CREATE TABLE unbounded (n numeric); INSERT INTO unbounded VALUES (5), (0.000042), (12345678901234567890.5);
  CREATE TABLE endless (n numeric, f float8, d date); INSERT INTO endless VALUES (1, 1, '2024-01-01'), ('NaN', 'NaN', 'infinity');
  CREATE TABLE zoned (z timestamptz); INSERT INTO zoned VALUES ('2024-06-01 12:00:00.000007+02');
  CREATE TABLE zoneless AS SELECT DATE '2024-03-10' AS d, TIMESTAMP '2024-03-10 02:30' AS t;
  CREATE TABLE large (v bigint); INSERT INTO large VALUES (${ABOVE}), (${AT});
  CREATE TYPE level AS ENUM ('low', 'high');
  CREATE TABLE tagged (e level, u uuid); INSERT INTO tagged VALUES ('low', gen_random_uuid()), ('high', '${UUID}');
  CREATE TABLE jsons (j jsonb); INSERT INTO jsons VALUES ('{"n":${ABOVE}}'), ('null'), (NULL);
  CREATE TABLE arrays (a int[]); INSERT INTO arrays VALUES ('{}'), ('{1,NULL}'), ('{{1},{2}}');
  CREATE TABLE levels AS SELECT '{low}'::level[] AS a;
  CREATE EXTENSION citext; CREATE DOMAIN amount AS int;
  CREATE TABLE unfamiliar (id int, a inet, r int4range, c citext, d amount); INSERT INTO unfamiliar VALUES (1, '10.0.0.1', '[1,5)', 'Hi', 7);
  CREATE TABLE parted (id int) PARTITION BY RANGE (id);
  CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (1) TO (3);
  CREATE TABLE parted_high PARTITION OF parted FOR VALUES FROM (3) TO (9);
  INSERT INTO parted SELECT generate_series(1, 5);
  CREATE MATERIALIZED VIEW stored AS SELECT * FROM parted;
  CREATE TABLE numbers AS SELECT n AS id FROM generate_series(1, 1500000) n;
  CREATE TABLE words AS SELECT lpad(n::text, 36, 'w') AS word FROM generate_series(1, 600000) n;
  ANALYZE`;

/** Documents get the `_id` 1, 2, 3... unless they have one. */
const COLLECTIONS: Record<string, object[]> = {
  nulls: [{ v: 1 }, { v: null }, {}],
  three: [{ v: 1 }, { v: 2 }, { v: 3 }],
  lists: [{ v: 5 }, { v: [5, 6] }],
  brackets: [{ v: 3 }, { v: '3' }, { v: null }, {}],
  texts: [{ s: 'a.b\nc' }, { s: 'axb' }, { s: 'za.b' }],
  sevens: [{ v: 7 }, { v: -7 }],
  blank: [{ v: null }, {}],
  gaps: [{ v: 2 }, {}, { v: 1 }],
  last: [{ v: 100 }],
  first: [{ v: 1 }],
  nullkeys: [{ v: null }, {}, { v: 4 }],
  cents: [{ v: Decimal128.fromString('0.10') }, { v: Decimal128.fromString('0.20') }],
  tenths: [0.1, Decimal128.fromString('0.10'), 0.3, 'n/a'].map((v) => ({ v, f: 0.1, d: Decimal128.fromString('0.1') })),
  large: [{ v: Long.fromBigInt(ABOVE) }, { v: Long.fromBigInt(AT) }],
  objectids: [{ _id: new ObjectId(HEX) }],
  hextexts: [{ _id: HEX }],
  mixed: [{ v: 1 }, { v: new Double(2.5) }, { v: 'n/a' }],
  names: [{ 'a.b': 1, a: { b: 2 }, Qty: 3, qty: 4 }],
  late: [...Array.from({ length: 10_000 }, () => ({ tags: [] })), { tags: ['x'], late: 7 }],
  strays: [
    ...Array.from({ length: 10_000 }, (_, index) => ({ v: index + 10 })),
    { v: new Double(2) },
    { v: 2.5 },
    { v: 'x' },
  ],
  keys: Array.from({ length: 70_000 }, (_, index) => ({ v: 1 + index * 21 })),
};

const GRAPH = `CREATE (p:P {name: 'Ada'})-[:OWNS]->(:Car {name: 'van'}), (p)-[:RENTS]->(:Flat {name: 'loft'}),
  (:Large {v: ${ABOVE}}), (:Large {v: ${AT}}), (:Mixed {v: 1}), (:Mixed {v: 2.5}), (:Mixed {v: 'n/a'}), (:\`Big Box\` {v: 1})`;

type Check = readonly [statement: string, expected: unknown[]];
const ids = (...values: unknown[]) => values.map((_id) => ({ _id }));
const found = (collection: string, filter: string) => `db.${collection}.find(${filter}, {_id: 1})`;

/** A statement that starts with `db.` is MQL. Rows are in order only where the statement sorts. */
const PITFALLS: Record<string, readonly Check[]> = {
  'text compares by code point, whatever its collation': [
    [`SELECT s FROM pg.english WHERE s < 'b'`, [['C'], ['a']]],
    ['SELECT min(s) FROM pg.english', [['C']]],
    ['SELECT s FROM pg.english ORDER BY s LIMIT 2', [['C'], ['a']]],
  ],
  'text is code points, not UTF-16': [['SELECT max(s), max(length(s)) FROM pg.astral', [['\u{1F680}', 1]]]],
  'CHAR padding does not count': [[`SELECT count(*) FROM pg.padded WHERE c = 'ok'`, [[1]]]],
  'NULL and missing': [
    ['SELECT _id FROM m.nulls WHERE v IS NULL', [[2], [3]]],
    [found('nulls', '{v: {$exists: false}}'), ids(3)],
  ],
  'NOT keeps three-valued logic': [
    ['SELECT _id FROM m.nulls WHERE v <> 1', []],
    ['SELECT _id FROM m.nulls WHERE NOT (v = 1)', []],
    ['SELECT _id FROM m.nulls WHERE 9 NOT IN (SELECT v FROM m.nulls)', []],
    ['SELECT id FROM pg.two WHERE id NOT IN (SELECT v FROM m.nulls)', []],
    [found('nulls', '{v: {$ne: 1}}'), ids(2, 3)],
  ],
  'two conditions on one field both hold': [['SELECT _id FROM m.three WHERE v <> 1 AND v <> 3', [[2]]]],
  'only MQL matches inside arrays': [
    [found('lists', '{v: 5}'), ids(1, 2)],
    ['SELECT _id FROM m.lists WHERE v = 5', [[1]]],
    ['SELECT l._id FROM m.lists l JOIN pg.two t ON l.v = t.id + 4', [[1]]],
  ],
  'type bracketing': [
    [found('brackets', '{v: {$lt: 9}}'), ids(1)],
    [found('brackets', '{$expr: {$lt: ["$v", 9]}}'), ids(1, 3, 4)],
    ['SELECT _id FROM m.brackets WHERE v < 9', [[1]]],
  ],
  'LIKE is not a regular expression': [
    [`SELECT _id FROM m.texts WHERE s LIKE 'a.b%'`, [[1]]],
    [`SELECT _id FROM m.texts WHERE s LIKE 'a.b_c'`, [[1]]],
    [`SELECT _id FROM m.texts WHERE s LIKE 'a.b'`, []],
  ],
  'a double equals the decimal that it prints as': [
    ['SELECT count(*) FROM m.tenths WHERE f = d', [[4]]],
    ['SELECT _id FROM m.tenths WHERE v <= d AND v >= f', [[1], [2]]],
    ['SELECT count(*) FROM m.tenths GROUP BY v', [[2], [1], [1]]],
    ['SELECT v FROM m.tenths WHERE _id > 2 GROUP BY v', [[0.3], ['n/a']]],
    ['SELECT count(DISTINCT v) FROM m.tenths', [[3]]],
    ['SELECT _id FROM m.tenths ORDER BY v, _id LIMIT 2', [[1], [2]]],
    ['SELECT c._id, count(*) FROM m.cents c JOIN m.tenths t ON t.v = c.v GROUP BY c._id', [[1, 2]]],
  ],
  'integer division truncates': [['SELECT v / 2 FROM m.sevens', [[3], [-3]]]],
  'aggregates of nothing': [
    ['SELECT count(*), count(v), sum(v) FROM m.empty', [[0, 0, null]]],
    ['SELECT count(*), count(v), sum(v) FROM m.blank', [[2, 0, null]]],
    ['db.empty.aggregate([{$group: {_id: null, n: {$sum: 1}}}])', []],
  ],
  'each language has its own null order': [
    ['SELECT _id FROM m.gaps ORDER BY v LIMIT 2', [[3], [1]]],
    [`${found('gaps', '{}')}.sort({v: 1}).limit(2)`, ids(2, 3)],
  ],
  'LIMIT comes last': [
    ['SELECT id FROM pg.hundred JOIN m.last ON id = v LIMIT 1', [[100]]],
    ['SELECT id FROM pg.hundred WHERE id > 99 LIMIT 1', [[100]]],
  ],
  'filters and outer joins': [
    ['SELECT id, v FROM pg.two LEFT JOIN m.first ON id = v WHERE v = 1', [[1, 1]]],
    ['SELECT id, v FROM pg.two LEFT JOIN m.first ON id = v WHERE id = 2', [[2, null]]],
  ],
  'NULL keys join nothing': [['SELECT a._id, b._id FROM m.nullkeys a JOIN m.nullkeys b ON a.v = b.v', [[3, 3]]]],
  'a star join is not a chain': [
    [
      `SELECT p.name, c.name, f.name FROM g."P" p JOIN g."OWNS" o ON o._start = p._id JOIN g."Car" c ON c._id = o._end
       JOIN g."RENTS" r ON r._start = p._id JOIN g."Flat" f ON f._id = r._end`,
      [['Ada', 'van', 'loft']],
    ],
  ],
  'a numeric without a precision keeps every digit': [
    ['SELECT n FROM pg.unbounded', [['5'], ['0.000042'], ['12345678901234567890.5']]],
    ['SELECT sum(n) FROM pg.unbounded', [['12345678901234567895.500042']]],
  ],
  'Decimal128 adds exactly': [['SELECT sum(v) FROM m.cents', [['0.30']]]],
  'NaN and infinity': [
    ['SELECT CAST(max(d) AS VARCHAR) FROM pg.endless', [['infinity']]],
    ['SELECT count(*), max(f) FROM pg.endless WHERE f > 5', [[1, NaN]]],
  ],
  'zoned times are UTC, with their microseconds': [
    ['SELECT CAST(z AS VARCHAR) FROM pg.zoned', [['2024-06-01 10:00:00.000007']]],
    [`SELECT count(*) FROM pg.zoned WHERE z = TIMESTAMP '2024-06-01 10:00:00.000007'`, [[1]]],
  ],
  'the host’s time zone shifts nothing': [['SELECT d, t FROM pg.zoneless', [['2024-03-10', '2024-03-10 02:30:00']]]],
  '64-bit integers keep their digits': [
    ...['pg.large', 'm.large', 'g."Large"'].map((table): Check => [`SELECT v FROM ${table}`, [[ABOVE], [AT]]]),
    ['SELECT a.v FROM pg.large a JOIN m.large b ON a.v = b.v JOIN g."Large" c ON c.v = b.v', [[ABOVE], [AT]]],
  ],
  'enums keep their order, and a uuid has no case': [
    [`SELECT e FROM pg.tagged WHERE e = 'high'`, [['high']]],
    ['SELECT e FROM pg.tagged ORDER BY e', [['low'], ['high']]],
    [`SELECT e FROM pg.tagged WHERE u = '${UUID.toUpperCase()}'`, [['high']]],
  ],
  jsonb: [
    ['SELECT j FROM pg.jsons', [[`{"n": ${ABOVE}}`], ['null'], [null]]],
    ['SELECT count(j) FROM pg.jsons', [[2]]],
  ],
  'PostgreSQL arrays': [
    ['SELECT a FROM pg.arrays', [[[]], [[1, null]], [[[1], [2]]]]],
    ['SELECT a FROM pg.levels', [[['low']]]],
  ],
  'unfamiliar types are text': [['SELECT * FROM pg.unfamiliar', [[1, '10.0.0.1', '[1,5)', 'Hi', 7]]]],
  'SQL reads an ObjectId as text, and MQL does not': [
    [`SELECT _id FROM m.objectids WHERE _id = '${HEX}'`, [[HEX]]],
    [`SELECT _id FROM m.hextexts WHERE _id = '${HEX}'`, [[HEX]]],
    [found('objectids', `{_id: "${HEX}"}`), []],
  ],
  'a field of mixed types keeps each': ['m.mixed', 'g."Mixed"'].map((table) => [
    `SELECT v FROM ${table}`,
    [[1], [2.5], ['n/a']],
  ]),
  'join keys of mixed types match by value': [
    ['SELECT id FROM pg.two JOIN m.mixed ON v = id', [[1]]],
    ['SELECT id FROM pg.hundred JOIN m.mixed ON v = id', [[1]]],
    ['SELECT a._id FROM m.mixed a JOIN g."Mixed" b ON a.v = b.v', [[1], [2], [3]]],
  ],
  'no answer depends on values that the sample missed': [
    ['SELECT id FROM pg.two WHERE id NOT IN (SELECT v FROM m.strays)', [[1]]],
    ['SELECT s._id FROM pg.two JOIN m.strays s ON v = id', [[10_001]]],
    ['SELECT s._id FROM pg.two JOIN m.strays s ON v = id + 0.5', [[10_002]]],
  ],
  'dotted, spaced and case-colliding names': [
    ['SELECT "a.b", "Qty", qty FROM m.names', [[1, 3, 4]]],
    ['SELECT count(*) AS "n.(*)" FROM m.names', [[1]]],
    ['SELECT v FROM g."Big Box"', [[1]]],
    [`SELECT count(*) FROM system.entities WHERE name = 'Big Box'`, [[1]]],
  ],
  'rows are not JavaScript objects': [['SELECT 1 AS x, 2 AS x, 3 AS "7", 4 AS "__proto__"', [[1, 2, 3, 4]]]],
  'a field that the sample missed': [['SELECT tags, late FROM m.late WHERE late = 7', [[['x'], 7]]]],
  'partitioned tables and materialized views': [
    [
      `SELECT name FROM system.entities WHERE namespace = 'pg' AND name IN ('parted', 'stored')`,
      [['parted'], ['stored']],
    ],
    ['SELECT (SELECT count(*) FROM pg.parted), (SELECT count(*) FROM pg.stored)', [[5, 5]]],
  ],
  'more keys than a statement may have parameters': [
    ['SELECT count(*) FROM m.keys JOIN pg.numbers ON id = v', [[70_000]]],
  ],
  'more keys than a MongoDB command holds': [
    ['SELECT count(*) FROM pg.words JOIN m.words w ON w._id = word', [[600_000]]],
  ],
};

let trivium: Trivium, postgres: TestPostgres, mongo: TestMongo, neo4j: TestNeo4j, url: string;
const database = () => mongo.client.db('pitfalls');
const run = async (text: string, { client } = trivium) =>
  plain(await (text.startsWith('db.') ? client.mongo(text, { namespace: 'm' }) : client.sql(text)));

beforeAll(async () => {
  [trivium, postgres, mongo] = await Promise.all([
    startTrivium({ env: { TZ: 'America/New_York' } }),
    startPostgres(),
    startMongo(),
  ]);
  await database().dropDatabase();
  await database().createCollection('empty');
  const words = Array.from({ length: 600_000 }, (_, index) => ({ _id: String(index + 1).padStart(36, 'w') }));
  await Promise.all([
    queryPostgres((url = await postgres.createDatabase()), TABLES),
    ...Object.entries({ ...COLLECTIONS, words }).map(([name, documents]) =>
      database()
        .collection<{ _id: number | string }>(name)
        .insertMany(documents.map((document, index) => ({ _id: index + 1, ...document }))),
    ),
  ]);
  neo4j = await startNeo4j();
  await neo4j.run(GRAPH);
  await run(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}');
    CREATE SOURCE m TYPE 'mongodb' OPTIONS (url '${mongo.url('pitfalls')}');
    CREATE SOURCE g TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`);
});

afterAll(async () => {
  await trivium?.stop();
  await Promise.all([neo4j?.stop(), mongo?.stop(), postgres?.stop()]);
});

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  beforeAll(async () => void (await run(`SET pushdown = '${pushdown}'`)));

  test.each(Object.entries(PITFALLS))('%s', async (_, checks) => {
    for (const [statement, expected] of checks) {
      const inOrder = /ORDER BY|\.sort\(/.test(statement) ? (rows: unknown) => rows : sorted;
      expect.soft(inOrder(await run(statement)), statement).toEqual(inOrder(expected));
    }
  });

  test('a decimal NaN is summed, or refused by name in the gateway', async () => {
    const sum = run('SELECT CAST(sum(n) AS VARCHAR) FROM pg.endless');
    await (pushdown === 'on' ? expect(sum).resolves.toEqual([['NaN']]) : expect(sum).rejects.toThrow('NaN'));
  });

  test('columns and fields that are added at the source appear without a restart', async () => {
    const name = `growing_${pushdown}`;
    await queryPostgres(url, `CREATE TABLE ${name} AS SELECT 1 AS id`);
    await database().createCollection(name);
    expect([await run(`SELECT id FROM pg.${name}`), await run(`SELECT v FROM m.${name}`)]).toEqual([[[1]], []]);
    await queryPostgres(url, `ALTER TABLE ${name} ADD c int DEFAULT 4`);
    await database().collection(name).insertOne({ v: 1 });
    expect([await run(`SELECT c FROM pg.${name}`), await run(`SELECT v FROM m.${name}`)]).toEqual([[[4]], [[1]]]);
  });

  test('a table that the role may not read is an error, not an empty one', async () => {
    const [role, address] = [`reader_${pushdown}_${Date.now()}`, new URL(url)];
    await queryPostgres(url, `CREATE ROLE ${role} LOGIN PASSWORD 'secret'; GRANT SELECT ON two TO ${role}`);
    Object.assign(address, { username: role, password: 'secret' });
    await run(`CREATE SOURCE ${role} TYPE 'postgres' OPTIONS (url '${address.href}')`);
    expect(await run(`SELECT count(*) FROM ${role}.two`)).toEqual([[2]]);
    await expect(run(`SELECT * FROM ${role}.hundred`)).rejects.toThrow('PERMISSION_DENIED');
    const shown = await run(`SELECT entity FROM system.columns WHERE namespace = '${role}' AND NOT hidden`);
    expect(shown).toEqual([['two']]);
    await run(`DROP SOURCE ${role}`);
    await queryPostgres(url, `DROP OWNED BY ${role}; DROP ROLE ${role}`);
  });
});

describe('how the answers are reached', () => {
  beforeAll(async () => void (await run(`SET pushdown = 'on'`)));

  test('an ObjectId is looked up by its index', async () => {
    await database().command({ profile: 2 });
    await run(`SELECT _id FROM m.objectids WHERE _id = '${HEX}'`);
    await database().command({ profile: 0 });
    const [last] = await database()
      .collection('system.profile')
      .find({ ns: 'pitfalls.objectids' })
      .sort({ ts: -1 })
      .toArray();
    await database().collection('system.profile').drop();
    expect(last?.planSummary).toMatch(/IXSCAN|IDHACK/);
  });

  test.each([
    ['m', `SELECT n.a.b, count(*) FROM m."names" n WHERE n.a.b = 2 GROUP BY n.a.b`, [[2, 1]]],
    ['m', 'SELECT tag, count(*) FROM m.late l, UNNEST(l.tags) AS t (tag) GROUP BY tag', [['x', 1]]],
    ['m', 'SELECT count(*) FROM m.three a JOIN m.gaps b ON a.v = b.v', [[2]]],
    [
      'g',
      'SELECT p.name, c.name FROM g."P" p, g."Car" c, g."OWNS" o WHERE o._start = p._id AND o._end = c._id',
      [['Ada', 'van']],
    ],
    [
      'pg',
      'SELECT max(r) FROM (SELECT rank() OVER (ORDER BY id) AS r FROM pg.hundred WHERE id NOT IN (SELECT id FROM pg.two)) h',
      [[98]],
    ],
  ])('%s runs all of %s', async (source, sql, rows) => {
    expect(await run(sql)).toEqual(rows);
    expect(await analyze(trivium.client, sql)).toMatchObject([{ operator: 'Fragment', source }]);
  });

  test('70,000 keys are sent, in one array', async () => {
    const sql = 'SELECT count(*) FROM m.keys JOIN pg.numbers ON id = v';
    expect(await movedFrom(trivium.client, 'pg', sql)).toMatchObject({ rows: 70_000, roundTrips: 1 });
  });

  test('long keys are sent in batches', async () => {
    const long = (length: number) =>
      Array.from({ length }, (_, index) => ({ v: String(index + 1).padStart(10_000, 'w') }));
    await database().collection('long').insertMany(long(2500));
    await queryPostgres(
      url,
      `CREATE TABLE long_keys AS SELECT lpad(n::text, 10000, 'w') AS v FROM generate_series(1, 900) n; ANALYZE long_keys`,
    );
    const sql = 'SELECT count(*) FROM m."long" l JOIN pg.long_keys k ON k.v = l.v';
    expect(await run(sql)).toEqual([[900]]);
    expect(await movedFrom(trivium.client, 'm', sql)).toMatchObject({ rows: 900, roundTrips: 3 });
  });

  test('discovery writes nothing to the source', async () => {
    const names = (await database().listCollections().toArray()).map(({ name }) => name);
    expect(names.filter((name) => !(name in COLLECTIONS) && !/^(empty|words|long|growing_)/.test(name))).toEqual([]);
  });

  test('one table among 10,000 is read without the columns of the others', async () => {
    const crowded = await postgres.createDatabase();
    for (let schema = 0; schema < 200; schema += 20) {
      await queryPostgres(
        crowded,
        `DO $$ BEGIN FOR s IN ${schema}..${schema + 19} LOOP EXECUTE format('CREATE SCHEMA s%s', s);
           FOR t IN 0..49 LOOP EXECUTE format('CREATE VIEW s%s.t%s AS SELECT %s AS id', s, t, s * 100 + t); END LOOP; END LOOP; END $$`,
      );
    }
    await run(`CREATE SOURCE crowded TYPE 'postgres' OPTIONS (url '${crowded}')`);
    const read = async () => {
      await queryPostgres(
        crowded,
        `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`,
      );
      const [[rows]] = (await queryPostgres(
        crowded,
        `SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_sys_tables WHERE relname = 'pg_attribute'`,
      )) as [[string]];
      return Number(rows);
    };
    const before = await read();
    expect(await run('SELECT * FROM crowded_s7.t3')).toEqual([[703]]);
    expect((await read()) - before).toBeLessThan(10_000);
    await run('DROP SOURCE crowded');
  });

  test('nor does a time zone east of Greenwich shift anything', async () => {
    const tokyo = await startTrivium({ env: { TZ: 'Asia/Tokyo' } });
    try {
      await run(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}')`, tokyo);
      for (const pushdown of ['on', 'off']) {
        await run(`SET pushdown = '${pushdown}'`, tokyo);
        expect(await run('SELECT max(d), max(t) FROM pg.zoneless', tokyo)).toEqual([
          ['2024-03-10', '2024-03-10 02:30:00'],
        ]);
      }
    } finally {
      await tokyo.stop();
    }
  });
});
