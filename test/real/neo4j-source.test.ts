import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startNeo4j } from '../support/neo4j';
import { plain, sorted, startTrivium } from '../support/trivium';

let neo4j, trivium;
const rows = async (text, parameters?, client = trivium.client) =>
  plain(await client.sql(text, { parameters, namespace: 'g' }));
const cypher = async (text, parameters?, client = trivium.client) =>
  plain(await client.cypher(text, { parameters, namespace: 'g' }));
const codeOf = (attempt) =>
  attempt.then(
    (result) => result,
    (error) => error.code,
  );

/** The number of rows that each fragment sent. */
async function moved(text, parameters?) {
  const [[json]] = await rows(`EXPLAIN ANALYZE AS JSON FOR ${text}`, parameters);
  const fragments = (node) => (node.source === 'g' ? [node] : (node.inputs ?? []).flatMap(fragments));
  return fragments(JSON.parse(json));
}

beforeAll(async () => {
  [neo4j, trivium] = await Promise.all([startNeo4j(), startTrivium()]);
  await neo4j.run(`
    CREATE (a:P {id: 1, name: 'ann', age: 30, score: 1.5, ok: true, born: date('1990-01-02'), tags: ['x']}),
      (b:P {id: 2, name: 'Bob', age: -7, score: 0.0 / 0, ok: false, seen: datetime('2024-06-01T01:00:00.000007999+02:00')}),
      (c:P {id: 3, name: '\uFFFD', age: 30, score: 0.0 / 0, born: date('2000-02-29'), seen: localdatetime('2024-05-31T23:30')}),
      (d:P {id: 4, name: '🚀', score: -2.0}), (:P {id: 5, name: 'a.b\\nc'}),
      (a)-[:KNOWS {since: 1}]->(b), (a)-[:KNOWS {since: 2}]->(c), (b)-[:KNOWS]->(c), (d)-[:KNOWS {since: 4}]->(d),
      (a)-[:OWNS]->(:Car {make: 'vw'}), (a)-[:RENTS]->(:Flat {city: 'Oslo'}), (:Car {age: 'old'})-[:KNOWS]->(a),
      (:Long {n: 9007199254740993}), (:Long {n: 9007199254740992}), (:Huge {n: 9223372036854775807}), (:Huge {n: 1}),
      (:Mixed {v: 1}), (:Mixed {v: 2.5}), (:Mixed {v: 'n/a'}), (:\`Big Box\` {\`a.b\`: 1, Qty: 3, qty: 4, \`x\`\`\\u005Cu0060\`: 5})`);
  await neo4j.run(
    'UNWIND range(1, 5000) AS i CREATE (:Item {id: i, kind: i % 5, day: date("2024-01-01") + duration({days: i})})',
  );
  for (const label of ['Late1', 'Late2', 'Late3', 'Late4', 'Late5', 'Late6']) {
    await neo4j.run(`UNWIND range(1, 30) AS i CREATE (:${label} {v: i})`);
  }
  await neo4j.run('CREATE CONSTRAINT FOR (n:Item) REQUIRE n.id IS UNIQUE');
  await neo4j.run('CREATE INDEX FOR (n:Item) ON (n.day)');
  await neo4j.run('CALL db.awaitIndexes()');
  await trivium.client.sql(
    `CREATE SOURCE g TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions.replace(/\)$/, `, sample_size '20')`)}`,
  );
});
afterAll(() => Promise.all([trivium?.stop(), neo4j?.stop()]));

const KNOWS = 'P a JOIN KNOWS k ON k._start = a._id JOIN P b ON b._id = k._end';
const DEGREES = '(SELECT _start, count(*) AS n FROM KNOWS GROUP BY _start)';

/** Each runs whole at Neo4j, and gives the same with pushdown off. */
const pushed = [
  [`SELECT id FROM P WHERE age <> 30 OR NOT (name < 'b') ORDER BY id`, [[2], [3], [4]]],
  [`SELECT id FROM P WHERE age NOT IN (30, NULL) OR id IN (5, NULL)`, [[5]]],
  [`SELECT id FROM P WHERE CASE WHEN age IN (30, 7) THEN id END IN (1, 2) AND id IN (1, 2, 3)`, [[1]]],
  [`SELECT name FROM P ORDER BY name DESC LIMIT 3`, [['🚀'], ['\uFFFD'], ['ann']]],
  [`SELECT max(name), min(name), max(char_length(name)) FROM P WHERE name > 'z'`, [['🚀', '\uFFFD', 1]]],
  [`SELECT id FROM P ORDER BY age NULLS FIRST, id DESC LIMIT 3 OFFSET 1`, [[4], [2], [3]]],
  [`SELECT id FROM P ORDER BY score DESC NULLS LAST, id`, [[2], [3], [1], [4], [5]]],
  [`SELECT id FROM P WHERE score > 1 ORDER BY id`, [[1], [2], [3]]],
  [
    `SELECT score, count(*) FROM P GROUP BY score ORDER BY score`,
    [
      [-2, 1],
      [1.5, 1],
      [NaN, 2],
      [null, 1],
    ],
  ],
  [`SELECT count(*), count(age), sum(age), avg(age), min(born) FROM P WHERE id > 3`, [[2, 0, null, null, null]]],
  [
    `SELECT count(DISTINCT age), count(DISTINCT score), sum(id) FILTER (WHERE ok), bool_and(ok) FROM P`,
    [[2, 3, 1, false]],
  ],
  [
    `SELECT age, sum(id) FROM P GROUP BY age HAVING sum(id) > 2 ORDER BY 2`,
    [
      [30, 4],
      [null, 9],
    ],
  ],
  [
    `SELECT age / 2, age % 4, -age, abs(age), score * 2 FROM P WHERE id < 3 ORDER BY id`,
    [
      [15, 2, -30, 30, 3],
      [-3, -3, 7, 7, NaN],
    ],
  ],
  [
    `SELECT CASE WHEN ok THEN name ELSE 'no' END, coalesce(age, id) FROM P WHERE id IN (1, 4) ORDER BY id`,
    [
      ['ann', 30],
      ['no', 4],
    ],
  ],
  [
    `SELECT id FROM P WHERE name LIKE 'a.b_c' OR name LIKE '%o%' OR name LIKE 'a!_%' ESCAPE '!' ORDER BY id`,
    [[2], [5]],
  ],
  [
    `SELECT id FROM P WHERE lower(name) LIKE '%bo%' OR upper(name) LIKE 'A_N' OR lower(name) LIKE 'A%' ORDER BY id`,
    [[1], [2]],
  ],
  [`SELECT id FROM P WHERE name ILIKE 'A.B%'`, [[5]]],
  [`SELECT id FROM P WHERE name LIKE '_' AND age IS DISTINCT FROM 30`, [[4]]],
  [
    `SELECT id FROM P WHERE seen = TIMESTAMP '2024-05-31 23:00:00.000007' OR born > DATE '2000-02-28' ORDER BY seen`,
    [[2], [3]],
  ],
  [
    `SELECT a.id, b.id, k.since FROM ${KNOWS} ORDER BY 1, 2`,
    [
      [1, 2, 1],
      [1, 3, 2],
      [2, 3, null],
      [4, 4, 4],
    ],
  ],
  // In one MATCH, the loop could not be followed twice.
  [
    `SELECT a.id, c.id FROM ${KNOWS} JOIN KNOWS l ON l._start = b._id JOIN P c ON c._id = l._end ORDER BY 1`,
    [
      [1, 3],
      [4, 4],
    ],
  ],
  [`SELECT count(*) FROM P p JOIN KNOWS k ON k._start = p._id JOIN KNOWS l ON l._start = p._id`, [[6]]],
  [`SELECT p.id FROM P p JOIN KNOWS k ON k._start = p._id AND k._end = p._id`, [[4]]],
  [
    `SELECT p.name, c.make, f.city FROM P p JOIN OWNS o ON o._start = p._id JOIN Car c ON c._id = o._end
     JOIN RENTS r ON r._start = p._id JOIN Flat f ON f._id = r._end`,
    [['ann', 'vw', 'Oslo']],
  ],
  [
    `SELECT p.id, count(k._id) FROM P p LEFT JOIN KNOWS k ON k._start = p._id GROUP BY p.id ORDER BY 1`,
    [
      [1, 2],
      [2, 1],
      [3, 0],
      [4, 1],
      [5, 0],
    ],
  ],
  [`SELECT id FROM P p WHERE NOT EXISTS (SELECT 1 FROM KNOWS k WHERE k._start = p._id) ORDER BY id`, [[3], [5]]],
  [`SELECT id FROM P WHERE _id IN (SELECT _end FROM KNOWS WHERE since > 1) ORDER BY id`, [[3], [4]]],
  [`SELECT n FROM Long WHERE n > 9007199254740992`, [[9007199254740993n]]],
  [`SELECT "a.b", "Qty", qty, "x\`\\u0060" FROM "Big Box"`, [[1, 3, 4, 5]]],
];

const FIELDS =
  'MILLENNIUM CENTURY DECADE YEAR ISOYEAR QUARTER MONTH WEEK DAY DOY DOW ISODOW HOUR MINUTE SECOND MILLISECOND MICROSECOND EPOCH';
const fieldsOf = (column) => FIELDS.split(' ').map((field) => `EXTRACT(${field} FROM ${column})`);
pushed.push([
  `SELECT ${fieldsOf("coalesce(born, DATE '2021-01-03')")}, ${fieldsOf('seen')}, EXTRACT(YEAR FROM born) FROM P WHERE id = 2`,
  [
    [
      3,
      21,
      202,
      2021,
      2020,
      1,
      1,
      53,
      3,
      3,
      1,
      7,
      0,
      0,
      0,
      0,
      0,
      1609632000,
      3,
      21,
      202,
      2024,
      2024,
      2,
      5,
      22,
      31,
      152,
      6,
      5,
      23,
      0,
      0,
      0,
      7,
      1717196400,
      null,
    ],
  ],
]);

const others = [
  [`SELECT id, 2.50, TIME '01:02:03' FROM P WHERE id = 1`, [[1, '2.50', '01:02:03']]],
  [`SELECT v FROM Mixed WHERE v > 1 AND v <= 2.5`, [[2.5]]],
  [`SELECT v FROM Mixed WHERE v = 'n/a'`, [['n/a']]],
  [
    `SELECT p.id, d.n FROM P p LEFT JOIN ${DEGREES} d ON d._start = p._id WHERE p.id < 4 ORDER BY 1`,
    [
      [1, 2],
      [2, 1],
      [3, null],
    ],
  ],
  [`SELECT p.id FROM P p JOIN (SELECT * FROM KNOWS ORDER BY since LIMIT 1) k ON k._end = p._id`, [[2]]],
  [`SELECT v FROM Mixed ORDER BY v`, [[1], [2.5], ['n/a']]],
  [`SELECT count(*) FROM Mixed WHERE v <> 1`, [[2]]],
  [`SELECT tags, labels, p.properties.name FROM P p WHERE id = 1`, [[['x'], ['P'], 'ann']]],
  [`SELECT sum(n) FROM Huge`, 'NUMERIC_OVERFLOW'],
  [`SELECT n + 1 FROM Huge`, 'NUMERIC_OVERFLOW'],
  [`SELECT id / (age - 30) FROM P`, 'DIVISION_BY_ZERO'],
  [`SELECT score / (score - 1.5) FROM P`, 'DIVISION_BY_ZERO'],
  [`SELECT id FROM P WHERE _id = 'no id'`, []],
];

describe.each(['off', 'on'])('SQL with pushdown %s', (pushdown) => {
  beforeAll(() => trivium.client.sql(`SET pushdown = '${pushdown}'`));
  test.each([...pushed, ...others])('%s', async (text, expected) =>
    expect(await rows(text).catch((error) => (typeof expected === 'string' ? error.code : error.message))).toEqual(
      expected,
    ),
  );
});

describe('pushdown', () => {
  test.each(pushed)('only the result moves: %s', async (text, expected) => {
    expect((await moved(text)).map((fragment) => fragment.actual.rows)).toEqual([expected.length]);
  });

  test.each([
    ['id = 7', 'IndexSeek'],
    ['id IN (7, 8) AND kind <> 0', 'IndexSeek'],
    [`"day" < DATE '2024-01-03'`, 'IndexSeek'],
    [`_id = 'x'`, 'ElementIdSeek'],
  ])('%s uses an index', async (condition, operator) => {
    const [{ native }] = await moved(`SELECT kind FROM Item WHERE ${condition}`);
    const { summary } = await neo4j.driver.executeQuery(`EXPLAIN ${native}`);
    expect(inspect(summary.plan, { depth: null })).toContain(operator);
  });

  test('a filter on a property of mixed types narrows the scan', async () => {
    expect((await moved('SELECT v FROM Mixed WHERE v = 2.5')).map((fragment) => fragment.actual.rows)).toEqual([1]);
  });

  test('keys from another source move only their matches', async () => {
    await rows('CREATE TABLE public.wanted (id INTEGER); INSERT INTO public.wanted VALUES (7), (4000), (0), (NULL)');
    const text = 'SELECT i.id, i.kind FROM public.wanted w JOIN Item i ON i.id = w.id';
    expect(sorted(await rows(text))).toEqual(
      sorted([
        [7, 2],
        [4000, 0],
      ]),
    );
    expect((await moved(text)).map((fragment) => fragment.actual.rows)).toEqual([2]);
  });
});

describe('what the sample missed', () => {
  const afterSampling = async (label, properties) => {
    await rows(`SELECT v FROM ${label} LIMIT 1`);
    await neo4j.run(`CREATE (:${label} ${properties})`);
  };

  test.each([
    ['Late1', '{v: 0.5}', 'SELECT sum(v) FROM Late1', [[465.5]]],
    ['Late2', `{v: 'n/a'}`, 'SELECT count(*) FROM Late2 WHERE v <> 1', [[30]]],
    ['Late3', `{v: 'n/a'}`, 'SELECT v FROM Late3 ORDER BY v DESC LIMIT 1', [['n/a']]],
    ['Late4', '{v: 29.5}', 'SELECT v FROM Late4 WHERE v > 29 AND v < 30', [[29.5]]],
    ['Late5', '{v: 0, late: 7}', 'SELECT v, late FROM Late5 WHERE late = 7', [[0, 7]]],
  ])('%s %s: %s', async (label, properties, text, expected) => {
    await afterSampling(label, properties);
    expect(await rows(text)).toEqual(expected);
  });

  test('does not end a transaction', async () => {
    await afterSampling('Late6', '{v: 0.5}');
    const client = await trivium.connect({ autoCommit: false });
    await rows('UPDATE P SET ok = TRUE WHERE id = 1', [], client);
    expect(await rows('SELECT sum(v) FROM Late6', [], client)).toEqual([[465.5]]);
    await client.commit();
  });
});

describe('SQL writes', () => {
  beforeAll(() => neo4j.run('CREATE (:W {n: 1, m: 2})-[:LINK]->(:W {n: 3, m: 4})'));

  test('insert, update and delete nodes and relationships', async () => {
    expect(await rows(`INSERT INTO W (n, m, note) VALUES (5, 7, 'it''s'), (?, NULL, NULL)`, [6])).toBe(2);
    expect(await rows('UPDATE W SET n = n * 10, note = NULL WHERE n = 5')).toBe(1);
    expect(await rows('UPDATE W SET n = m, m = n WHERE n = 1')).toBe(1);
    expect(await rows(`UPDATE W SET note = upper(CAST(n AS VARCHAR) || 'x') WHERE n = 6`)).toBe(1);
    expect(await rows('INSERT INTO LINK (_start, _end) SELECT _id, _id FROM W WHERE n = 6')).toBe(1);
    expect(await rows('DELETE FROM LINK WHERE _start <> _end')).toBe(1);
    expect(await rows('DELETE FROM W WHERE n = 3')).toBe(1);
    expect(await neo4j.run('MATCH (w:W) RETURN properties(w), COUNT { (w)-->() } ORDER BY w.n')).toEqual([
      [{ n: 2n, m: 1n }, 0n],
      [{ n: 6n, note: '6X' }, 1n],
      [{ n: 50n, m: 7n }, 0n],
    ]);
  });

  test('a batch runs in turn', async () => {
    const update = await trivium.client.prepare('UPDATE g.W SET n = n + 1 WHERE n = ?');
    expect(plain(await update.batch([[50], [50], [51]]))).toBe(2);
  });

  test.each([
    ['DELETE FROM W', 'CONSTRAINT_VIOLATION'],
    [`INSERT INTO LINK (_start, _end) VALUES ('x', 'y')`, 'CONSTRAINT_VIOLATION'],
    [`INSERT INTO Item (id) VALUES (-1), (1)`, 'DUPLICATE_KEY'],
    [`UPDATE W SET _id = 'x'`, 'NOT_SUPPORTED'],
    [`INSERT INTO W (m) VALUES (0.12345678901234567890123)`, 'NUMERIC_OVERFLOW'],
  ])('%s fails and changes nothing', async (text, code) => {
    const size = () => neo4j.run('RETURN COUNT { () }, COUNT { ()-->() }');
    const before = await size();
    expect(await codeOf(rows(text))).toBe(code);
    expect(await size()).toEqual(before);
  });
});

describe('Cypher', () => {
  test('integers stay integers', async () => {
    expect(await cypher('UNWIND [7, 8, 9] AS x RETURN x / $n LIMIT $n', { n: 2 })).toEqual([[3], [4]]);
    expect(await cypher('MATCH (l:Long) WHERE l.n = $n RETURN l.n', { n: 9007199254740993n })).toEqual([
      [9007199254740993n],
    ]);
  });

  test('temporal values print as toString has them, without zero seconds, and points keep their system', async () => {
    const values = [
      `datetime('2024-07-01T08:00:00.123456789[Europe/Oslo]')`,
      `datetime('1800-07-01T08:00[Europe/Oslo]')`,
      `datetime('2024-07-01T08:00Z')`,
      `localtime('08:00')`,
      `time('08:00:01.12-00:30')`,
      `localdatetime('2024-01-01T00:00')`,
      `date({year: 12345})`,
      `date({year: -5})`,
      `duration('P1M2D')`,
      `duration('PT0S')`,
      `duration('PT-1.5S')`,
      `duration('PT-0.5S')`,
      `duration('P-14MT3661.25S')`,
    ];
    const found = await cypher(`UNWIND [${values}] AS v RETURN v, toString(v)`);
    expect(found.map(([cell]) => cell)).toEqual(found.map(([, text]) => text.replace(/(:00):00(?!\.)/, '$1')));
    expect(found[0][0]).toBe('2024-07-01T08:00:00.123456789+02:00[Europe/Oslo]');
    expect(await cypher('RETURN point({x: 1, y: 2})')).toEqual([[{ srid: 7203, x: 1, y: 2 }]]);
  });

  test('a path is its nodes and relationships in turn', async () => {
    const [[[flat, rents, person]]] = await cypher('MATCH p = (:Flat)<--() RETURN p, 1');
    expect(flat).toEqual({ id: rents.end, labels: ['Flat'], properties: { city: 'Oslo' } });
    expect(rents).toMatchObject({ type: 'RENTS', start: person.id, properties: {} });
  });

  test('a failed statement ends its transaction, whose commit is refused', async () => {
    const client = await trivium.connect({ autoCommit: false });
    await cypher('CREATE (:Draft {n: 0})', {}, client);
    expect(await cypher('MATCH (d:Draft) RETURN count(d)', {}, client)).toEqual([[1]]);
    expect(await codeOf(cypher('MATCH (d:Draft) RETURN 1 / d.n', {}, client))).toBe('DIVISION_BY_ZERO');
    expect(await codeOf(client.commit())).toBe('TRANSACTION_FAILED');
    expect(await neo4j.run('MATCH (d:Draft) RETURN d')).toEqual([]);
  });

  test.each(['RETURN count(*)', 'WITH count(*) AS n CREATE (:Draft {n: n})'])(
    'a disconnect ends the work at Neo4j: %s',
    async (ending) => {
      const client = await trivium.connect();
      const running = () =>
        neo4j.run(`SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery STARTS WITH 'MATCH (a:Item)'`);
      cypher(`MATCH (a:Item), (b:Item), (c:Item) WHERE a.id + b.id > c.id ${ending}`, {}, client).catch(() => {});
      await expect.poll(running, { timeout: 20_000 }).toHaveLength(1);
      client.destroy();
      await expect.poll(running, { timeout: 20_000 }).toHaveLength(0);
    },
  );

  test('a wrong password is named, and not repeated', async () => {
    const error = await rows(`CREATE SOURCE bad TYPE 'neo4j' OPTIONS (url '${neo4j.url}', password 'hush')`).catch(
      (each) => each,
    );
    expect([error.code, error.message.includes('hush')]).toEqual(['AUTHENTICATION_FAILED', false]);
  });
});

test('writes that cross each other in auto-commit all succeed', async () => {
  await neo4j.run('CREATE (:Purse {id: 0, n: 0}), (:Purse {id: 1, n: 0})');
  const clients = await Promise.all([0, 1, 2, 3].map(() => trivium.connect()));
  await Promise.all(
    clients.map(async (client, index) => {
      const text = `MATCH (a:Purse {id: ${index % 2}}) SET a.n = a.n + 1 WITH a UNWIND range(1, 20000) AS i WITH a, count(i) AS c
        MATCH (b:Purse {id: ${1 - (index % 2)}}) SET b.n = b.n + 1`;
      for (let round = 0; round < 10; round++) await cypher(text, undefined, client);
    }),
  );
  expect(await neo4j.run('MATCH (p:Purse) RETURN p.n')).toEqual([[40n], [40n]]);
});

test('a routed URL reads', async () => {
  const login = `user '${neo4j.user}', password '${neo4j.password}'`;
  await rows(`CREATE SOURCE routed TYPE 'neo4j' OPTIONS (url '${neo4j.url.replace('bolt', 'neo4j')}', ${login})`);
  expect(await rows('SELECT count(*) FROM routed."Car"')).toEqual([[2]]);
});
