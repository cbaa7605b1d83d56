import { Code, Decimal128, Double, Long, MaxKey, MinKey, ObjectId, Timestamp } from 'mongodb';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMongo } from '../support/mongodb';
import { plain, sorted, startTrivium } from '../support/trivium';
import { randomDocuments, randomQueries } from './mongodb/generated';

let mongo, trivium, db, pushed, unpushed;
let collections = 0;

beforeAll(async () => {
  [mongo, trivium] = await Promise.all([startMongo(), startTrivium()]);
  db = mongo.client.db(`trivium_sql_${process.pid}`);
  await trivium.client.sql(`CREATE SOURCE docs TYPE 'mongodb' OPTIONS (url '${mongo.url(db.databaseName)}')`);
  [pushed, unpushed] = [await trivium.connect({ namespace: 'docs' }), await trivium.connect({ namespace: 'docs' })];
  await unpushed.sql("SET pushdown = 'off'");
});

afterAll(async () => {
  await db?.dropDatabase();
  await Promise.all([trivium?.stop(), mongo?.stop()]);
});

/** A new collection, whose documents are numbered from 1 unless they have an `_id`. */
async function load(documents) {
  const collection = await db.createCollection(`m${++collections}`);
  if (documents.length > 0)
    await collection.insertMany(documents.map((document, index) => ({ _id: index + 1, ...document })));
  return { collection, on: (sql) => sql.replaceAll(/\bm\b/g, collection.collectionName) };
}

const rows = async (client, sql, parameters?) => plain(await client.sql(sql, { parameters }));
const values = (...list) => list.map((v) => (v === undefined ? {} : { v }));
const decimal = (text) => Decimal128.fromString(text);
const HEX = '65a1b2c3d4e5f60718293a4b';

/** The sample reads both ends of a collection, and so misses what stands here. */
const unsampled = (usual, ...odd) => [...Array(600).fill(usual), ...odd, ...Array(600).fill(usual)];

const ids = (condition, ...expected) => [
  `SELECT _id FROM m WHERE ${condition} ORDER BY _id`,
  expected.map((id) => [id]),
];

const cases = {
  'null and missing': [values(1, null, undefined, [null]), ids('v IS NULL', 2, 3), ids('v IS NOT NULL', 1, 4)],
  'three truth values': [
    values(1, null, undefined),
    ids('v <> 1'),
    ids('NOT (v = 1)'),
    ids('9 NOT IN (SELECT v FROM m)'),
    ids('v NOT IN (2, NULL)'),
    ids('(v = 1) IS NOT TRUE', 2, 3),
    ids('v IS DISTINCT FROM 1', 2, 3),
  ],
  'two conditions on one field': [values(1, 2, 3), ids('v <> 1 AND v <> 3', 2)],
  arrays: [values(5, [5, 6]), ids('v = 5', 1), ids('v IN (5, 7)', 1), ids('v > 1', 1), ids('v[2] = 6', 2)],
  'unlike types': [values(3, '3', null, undefined), ids('v < 9', 1), ids('NOT v > 9', 1), ids('v <> 4', 1, 2)],
  LIKE: [
    values('a.b\nc', 'axb', 'za.b', 'a.b\n'),
    ids("v LIKE 'a.b%'", 1, 4),
    ids("v LIKE 'a.b_c'", 1),
    ids("v LIKE 'a.b'"),
    ids("v NOT LIKE '%a%.%'", 2),
    ids("v LIKE 'a_b' ESCAPE '!' OR v LIKE '!%' ESCAPE '!'", 2),
  ],
  'LIKE that ignores case': [
    values('Kiln', '\u212Ailn', 'KİLN', 'kıln', 'Straße', 'ΟΔΟΣ', new ObjectId(HEX), null),
    ids("lower(v) LIKE '%kil%'", 1, 2, 3),
    ids("v ILIKE 'KI_N'", 1, 2, 3),
    ids("upper(v) LIKE 'KIL%'", 1, 4),
    ids("lower(v) LIKE '%K%'"),
    ids("lower(v) NOT LIKE '%N'", 1, 2, 3, 4, 5, 6, 7),
    ids("upper(v) LIKE '%ß_' OR lower(v) LIKE '%σ'", 5, 6),
    ids("upper(v) LIKE '65A1%'", 7),
    ids("(v ILIKE 'str%') IS NULL", 8),
  ],
  'nested fields': [
    values({ a: { b: 1 }, c: 2 }, { a: 3 }, null, [{ a: { b: 4 } }, 5, { c: 6 }], 'text'),
    [
      'SELECT m.v.a.b, m.v.c FROM m ORDER BY _id',
      [
        [1, 2],
        [null, null],
        [null, null],
        [[4], [6]],
        [null, null],
      ],
    ],
    ['SELECT m.v.a.b, m.v.a FROM m WHERE _id = 1', [[1, { b: 1 }]]],
    ['SELECT m.v.a.b, m.v.c FROM m WHERE _id = 4', [[[4], [6]]]],
  ],
  'fields after every kind of value': [
    [
      {
        ...{ a: /x/i, b: new Code('f'), c: new Code('g', { n: 1 }), d: new MinKey(), e: new MaxKey(), f: decimal('1') },
        ...{
          g: Buffer.from('ab'),
          h: new Timestamp(1n),
          i: new Date(0),
          j: [1],
          k: true,
          l: 1.5,
          o: new ObjectId(HEX),
        },
        v: 7,
      },
    ],
    ['SELECT v, k, x IS NULL FROM (SELECT v, k, m._d AS x FROM m) t', [[7, true, false]]],
  ],
  'elements that the sample missed': [
    unsampled({ v: [1] }, { v: [2.5, null] }, { v: [4] }, { v: [] }, {}),
    ['SELECT sum(n), count(*) FROM m, UNNEST(v) AS u (n)', [[1206.5, 1203]]],
  ],
  'a truncated date that is NULL': [
    values(new Date('2024-02-29T12:30:00Z'), null),
    ids("date_trunc('day', v) <> TIMESTAMP '2024-02-29 12:00:00'", 1),
    ids("(date_trunc('day', v) = TIMESTAMP '2024-02-29 12:00:00') IS NULL", 2),
    ids("date_trunc('week', v) = TIMESTAMP '2024-02-26 00:00:00'", 1),
  ],
  'integer division': [
    values(7, -7),
    [
      'SELECT v / 2, MOD(v, 2) FROM m ORDER BY _id',
      [
        [3, 1],
        [-3, -1],
      ],
    ],
  ],
  'long expressions': [
    [{ v: 1, s: 'a', x: 1 }, { x: 0.5 }],
    ...[16, 80].flatMap((n) => [
      ids(`${Array(n).fill('x').join(' + ')} = ${n}`, 1),
      ids(`${Array(n).fill('s').join(' || ')} = '${'a'.repeat(n)}'`, 1),
      [`SELECT sum(w * w) FROM (SELECT ${Array(n).fill('v').join(' + ')} AS w FROM m) AS t`, [[n * n]]],
    ]),
  ],
  'an empty collection': [[], ['SELECT count(*), count(v), sum(v) FROM m', [[0, 0, null]]], ['SELECT v FROM m', []]],
  'sums of nothing': [
    values(null, undefined),
    ['SELECT count(*), count(v), sum(v), avg(v) FROM m', [[2, 0, null, null]]],
  ],
  'the order of nulls': [
    values(2, undefined, 1),
    ['SELECT _id FROM m ORDER BY v LIMIT 2', [[3], [1]]],
    ['SELECT _id FROM m ORDER BY v DESC LIMIT 2', [[2], [1]]],
    ['SELECT _id FROM m ORDER BY _id DESC LIMIT 1 OFFSET 1', [[2]]],
  ],
  'null join keys': [values(null, undefined, 4), ['SELECT a._id, b._id FROM m a JOIN m b ON a.v = b.v', [[3, 3]]]],
  Decimal128: [
    values(decimal('0.10'), decimal('0.20')),
    ['SELECT sum(v) FROM m', [['0.30']]],
    ['SELECT CAST(v * 0.25 AS DECIMAL(4, 2)) FROM m ORDER BY _id', [['0.03'], ['0.05']]],
  ],
  int64: [
    values(9007199254740993n, 9007199254740992n),
    ['SELECT v, v / 1 FROM m WHERE v > 9007199254740992', [[9007199254740993n, 9007199254740993n]]],
    ['SELECT count(*) FROM m a JOIN m b ON a.v = b.v', [[2]]],
  ],
  'an ObjectId and its text': [
    [{ v: new ObjectId(HEX) }, { v: HEX }, { v: 'zebra' }, { v: '0' }],
    ids(`v = '${HEX}'`, 1, 2),
    ids(`v = '${HEX.toUpperCase()}'`),
    ids("v > '6' AND v < '66'", 1, 2),
    ids("v LIKE '65%'", 1, 2),
    [
      'SELECT v, count(*) FROM m GROUP BY v ORDER BY v',
      [
        ['0', 1],
        [HEX, 2],
        ['zebra', 1],
      ],
    ],
  ],
  'mixed types': [values(1, 2.5, 'n/a'), ['SELECT v FROM m ORDER BY _id', [[1], [2.5], ['n/a']]]],
  'a double and the decimal that it prints as': [
    values(0.1, decimal('0.1'), 1, NaN),
    ids('v = 0.1', 1, 2),
    ids('v <= 0.1', 1, 2),
    ids('v > 0.1', 3, 4),
    ['SELECT max(v), min(v) < 1 FROM m', [[NaN, true]]],
  ],
  'odd names': [
    [{ 'a.b': 1, a: { b: 2 }, Qty: 3, qty: 4, $x: 5 }],
    ['SELECT "a.b", "Qty", qty, "$x", c.a.b FROM m c WHERE "a.b" = 1', [[1, 3, 4, 5, 2]]],
    ['SELECT count(*) AS "n.(*)" FROM m', [[1]]],
    ["SELECT '$qty' || 'x' FROM m", [['$qtyx']]],
  ],
  'paths that cross arrays': [
    [{ a: { b: 1 } }, { a: [{ b: 1 }] }, { a: { b: [1] } }],
    ids('m.a.b = 1', 1),
    ids('m.a.b IS NULL'),
    ids('m.a.b[1] = 1', 2, 3),
  ],
  UNNEST: [
    values([{ n: 1 }, { n: 2 }], [], undefined, [null]),
    [
      'SELECT _id, e.n, i FROM m, UNNEST(v) WITH ORDINALITY AS u (e, i) ORDER BY 1, 3',
      [
        [1, 1, 1],
        [1, 2, 2],
        [4, null, 1],
      ],
    ],
  ],
  'a field that the sample missed': [
    unsampled({ tags: [] }, { tags: ['x'], late: 7 }),
    ['SELECT tags, late FROM m WHERE late = 7', [[['x'], 7]]],
    ['SELECT max(LATE) FROM m', [[7]]],
  ],
  'a fraction that the sample missed, in a sum': [
    unsampled({ v: 1 }, { v: 0.5 }),
    ['SELECT sum(v) FROM m', [[1200.5]]],
  ],
  'a fraction that the sample missed, in a mean': [
    unsampled({ k: 1, v: 1 }, { k: 2, v: 0.5 }, { k: 2, v: 2 }, { k: 2 }, { v: 3 }, { k: null, v: 4 }, { k: 3 }),
    [
      'SELECT k, avg(v) FROM m GROUP BY k ORDER BY k',
      [
        [1, 1],
        [2, 1.25],
        [3, null],
        [null, 3.5],
      ],
    ],
  ],
  'a decimal that the sample missed, in a mean': [
    unsampled({ k: 1, v: 1 }, { k: 2, v: decimal('0.5') }, { k: 2, v: 2 }),
    ['SELECT k FROM m GROUP BY k HAVING avg(v) = 1.25', [[2]]],
  ],
  'a fraction that the sample missed, in a quotient': [
    unsampled({ v: 1 }, { v: 1.5 }),
    ['SELECT sum(v / 2) FROM m', [[600.75]]],
  ],
  'text that the sample missed': [unsampled({ v: 1 }, { v: 'x' }), ['SELECT min(v), max(v) FROM m', [[1, 'x']]]],
  'an element that the sample missed': [
    unsampled({ v: [1] }, { v: [2.5] }),
    ['SELECT sum(e) FROM m, UNNEST(v) AS u (e)', [[1202.5]]],
  ],
};

describe.each([
  ['on', () => pushed],
  ['off', () => unpushed],
])('with pushdown %s', (_, client) => {
  test.each(Object.entries(cases))('%s', async (_name, [documents, ...questions]) => {
    const { on } = await load(documents);
    for (const [sql, expected] of questions) expect(await rows(client(), on(sql)), sql).toEqual(expected);
  });

  test.each([
    ['SELECT 1 / (v - 1) FROM m', values(1), 'DIVISION_BY_ZERO'],
    ['SELECT v + 1 FROM m', values(2 ** 31 - 1), 'NUMERIC_OVERFLOW'],
    ['SELECT sum(v) FROM m', values(Long.MAX_VALUE, Long.MAX_VALUE), 'NUMERIC_OVERFLOW'],
    ['SELECT sum(v) FROM m', unsampled({ v: 1 }, { v: 'x' }), 'TYPE_MISMATCH'],
    ['SELECT avg(v) FROM m', unsampled({ v: 1 }, { v: 'x' }), 'TYPE_MISMATCH'],
  ])('%s fails', async (sql, documents, code) => {
    await expect(rows(client(), (await load(documents)).on(sql))).rejects.toMatchObject({ code });
  });
});

test("a collection's own collation changes nothing", async () => {
  await db.createCollection('folded', { collation: { locale: 'en', strength: 1 } });
  await db.collection('folded').insertMany(values('a', 'A', 'B'));
  expect(await rows(pushed, "SELECT v FROM folded WHERE v <> 'A' ORDER BY v")).toEqual([['B'], ['a']]);
});

test('fields that appear at the source are seen without a restart', async () => {
  const { collection, on } = await load([]);
  expect(await rows(pushed, on('SELECT v FROM m'))).toEqual([]);
  await collection.insertOne({ v: 1 });
  expect(await rows(pushed, on('SELECT v FROM m'))).toEqual([[1]]);
});

describe('work at the server', () => {
  let big, small;
  const hex = (n) => n.toString(16).padStart(24, '0');

  beforeAll(async () => {
    const document = (_, n) => ({
      _id: new ObjectId(hex(n)),
      n,
      name: `n${n}`,
      price: new Double(n / 10),
      tags: [`t${n}`],
      at: new Date(n * 1000),
      a: { b: n },
    });
    big = await load(Array.from({ length: 5000 }, document));
    small = await load(values(3, 4, 99_999));
    await big.collection.createIndexes(
      ['n', 'name', 'price', 'tags', 'at', 'a.b'].map((name) => ({ key: { [name]: 1 } })),
    );
    await pushed.sql(big.on('SELECT * FROM m LIMIT 1'));
  });

  const examined = async () => Number((await db.admin().serverStatus()).metrics.queryExecutor.scannedObjects);

  test.each([
    [`SELECT n FROM m WHERE _id = '${hex(7)}'`, 1],
    [`SELECT n FROM m WHERE _id > '${hex(4990)}' AND _id <= '${hex(4992)}'`, 2],
    ['SELECT n FROM m WHERE n IN (1, 2, 3)', 3],
    ['SELECT n FROM m WHERE n BETWEEN 10 AND 12 OR n = 4000', 4],
    ['SELECT n FROM m WHERE NOT n >= 2.5', 3],
    ['SELECT n FROM m WHERE price > 100.1 AND price < 100.4', 2],
    ["SELECT n FROM m WHERE name >= 'n4997' AND name < 'n5'", 3],
    ["SELECT n FROM m WHERE name LIKE 'n499_'", 10],
    ["SELECT n FROM m WHERE 't5' = ANY (tags)", 1],
    ['SELECT n FROM m WHERE "at" < TIMESTAMP \'1970-01-01 00:00:01.000001\'', 2],
    ['SELECT n FROM m WHERE m.a.b = 9', 1],
    ['SELECT n FROM m ORDER BY _id DESC LIMIT 3', 3],
    ['SELECT name FROM small JOIN m ON v = n', 2],
  ])('%s uses an index', async (text, count) => {
    const sql = big.on(text).replace('small', small.collection.collectionName);
    await pushed.sql(sql);
    const before = await examined();

    expect(await rows(pushed, sql)).toHaveLength(count);
    expect((await examined()) - before).toBeLessThan(50);
  });

  test.each([
    'SELECT MOD(n, 2), count(*), avg(price), count(DISTINCT name) FROM m GROUP BY 1 HAVING sum(n) > 0 ORDER BY 1',
    'SELECT name FROM m ORDER BY price DESC LIMIT 2',
    `SELECT date_trunc('hour', "at"), count(*) FROM m GROUP BY 1`,
    'SELECT YEAR("at"), max(t) FROM m, UNNEST(tags) AS u (t) GROUP BY 1',
    'SELECT count(*) FROM m x JOIN m y ON x.name = y.name',
    "SELECT n FROM m WHERE lower(name) LIKE '%12%' OR name ILIKE 'N7%'",
  ])('%s is one pipeline', async (sql) => {
    const [[plan]] = await rows(pushed, `EXPLAIN (FORMAT JSON) ${big.on(sql)}`);
    expect(JSON.parse(plan)).toMatchObject({ source: 'docs', native: expect.stringContaining('.aggregate(') });
  });

  test('many small groups are made in the gateway, and few large ones at the server', async () => {
    const many = (n) => (n < 100 ? n >> 1 : 50 + ((n - 100) % 9950));
    const { on } = await load(Array.from({ length: 20_000 }, (_, n) => ({ many: many(n), few: n % 2, v: 1 })));
    const totals = (key) => on(`SELECT ${key}, sum(v), count(*), min(v) FROM m GROUP BY ${key}`);
    const plan = async (key) => JSON.parse((await rows(pushed, `EXPLAIN (FORMAT JSON) ${totals(key)}`))[0][0]);

    expect(await plan('few')).toMatchObject({ source: 'docs' });
    expect(await plan('many')).toMatchObject({ reason: 'docs sends these rows sooner than it groups them' });
    expect(sorted(await rows(pushed, totals('many')))).toEqual(
      sorted(Array.from({ length: 10_000 }, (_, n) => [n, 2, 2, 1])),
    );
  });

  test('a list of keys may be longer than a command', async () => {
    const keys = Array.from({ length: 600_000 }, (_, n) =>
      n % 200 === 0 ? `n${(n / 200) % 2000}` : String(n).padStart(36, 'k'),
    );
    expect(await rows(pushed, big.on('SELECT n FROM m WHERE name = ANY (?)'), [keys])).toHaveLength(2000);
  });
});

describe('writes', () => {
  const count = async (sql, client = pushed) => (await client.sql(sql)).count;

  test('keep BSON types and the other fields', async () => {
    const { collection, on } = await load([{ _id: new ObjectId(HEX), n: 1, keep: [1] }]);
    const other = 'f'.repeat(24);
    expect(await count(on(`INSERT INTO m (_id, n, "x.y") VALUES ('${other}', 2.5e0, '$n')`))).toBe(1);
    expect(await count(on(`UPDATE m SET n = n + 1, was = n WHERE _id = '${HEX}'`))).toBe(1);
    expect(await count(on(`UPDATE m SET "x.y" = upper("x.y") WHERE upper("x.y") = '$N'`))).toBe(1);
    expect(await collection.find().toArray()).toEqual([
      { _id: new ObjectId(HEX), n: 2, keep: [1], was: 1 },
      { _id: new ObjectId(other), n: 2.5, 'x.y': '$N' },
    ]);
    expect(await count(on('DELETE FROM m WHERE n > 2'))).toBe(1);
    expect(await count(on('INSERT INTO m (n) SELECT n * 2 FROM m'))).toBe(1);
    expect(await rows(pushed, on('SELECT n FROM m ORDER BY n'))).toEqual([[2], [4]]);
  });

  test.each([
    ['INSERT INTO m (_id) VALUES (9), (1)', 'DUPLICATE_KEY'],
    ['UPDATE m SET v = 10 / v', 'DIVISION_BY_ZERO'],
    ["INSERT INTO m (v) VALUES (TIME '10:00:00')", 'NOT_SUPPORTED'],
  ])('%s changes nothing', async (sql, code) => {
    const { on } = await load(values(5, 0));
    await expect(pushed.sql(on(sql))).rejects.toMatchObject({ code });
    expect(await rows(pushed, on('SELECT v FROM m ORDER BY _id'))).toEqual([[5], [0]]);
  });

  test('at the same time lose nothing', async () => {
    const { on } = await load(values(0));
    const clients = await Promise.all([1, 2, 3].map(() => trivium.connect({ namespace: 'docs' })));
    await Promise.all(
      clients.map(async (client) => {
        for (let run = 0; run < 10; run++) await client.sql(on('UPDATE m SET v = v + 1'));
      }),
    );
    expect(await rows(pushed, on('SELECT v FROM m'))).toEqual([[30]]);
  });

  test('in a transaction are seen only by it, in joins too', async () => {
    const { on } = await load(values(1));
    const client = await trivium.connect({ namespace: 'docs', autoCommit: false });
    await client.sql(on('INSERT INTO m (_id, v) VALUES (2, 1)'));
    const question = on('SELECT count(*) FROM m a JOIN m b ON a.v = b.v');
    expect([await rows(client, question), await rows(pushed, question)]).toEqual([[[4]], [[1]]]);
    await client.rollback();
    expect(await rows(client, question)).toEqual([[1]]);
  });
});

// TRIVIUM_MONGODB_SEEDS=100 runs a hundred times as many.
const seeds = Array.from({ length: Number(process.env.TRIVIUM_MONGODB_SEEDS ?? 1) }, (_, index) => index + 1);

test.each(seeds)('generated queries give the same answer with pushdown on and off, seed %i', async (seed) => {
  const { collection, on } = await load(randomDocuments(seed));
  if (seed % 2 === 0) await collection.createIndexes(['i', 's', 'x', 'f'].map((name) => ({ key: { [name]: 1 } })));
  // Sums of floats depend on the order of their terms, and the merge gives a column's decimals one scale.
  const rounded = (cell) => {
    if (typeof cell === 'number') return Number.isFinite(cell) ? Number(cell.toPrecision(12)) + 0 : String(cell);
    return /^-?\d+\.\d+$/.test(cell) ? cell.replace(/\.?0+$/, '') : cell;
  };
  // Of an integer and a decimal that are equal, LEAST and GREATEST may give either.
  const shown = (sql) =>
    /(least|greatest)\(/.test(sql) ? (cell) => (cell === null ? null : String(rounded(cell))) : rounded;
  const answer = (client, sql) =>
    rows(client, sql).then(
      (found) => (/ORDER BY/.test(sql) ? Array.from : sorted)(found.map((row) => row.map(shown(sql)))),
      (error) => error,
    );
  let compared = 0;
  for (const sql of randomQueries(seed, 200).map(on)) {
    const [actual, expected] = await Promise.all([answer(pushed, sql), answer(unpushed, sql)]);
    if (expected instanceof Error || actual.message?.includes('decimals to only 34 digits')) continue;
    expect.soft(actual, sql).toEqual(expected);
    compared++;
  }
  expect(compared).toBeGreaterThan(150);
});
