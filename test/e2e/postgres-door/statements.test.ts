// Each script runs through the door and on a real PostgreSQL with the same data, and must go alike on both.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import fc from 'fast-check';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startTrivium, type Trivium } from '../../support/trivium';
import { openTwinShops } from '../../support/twin-shops';

let trivium: Trivium;
let directUrl: string;

beforeAll(async () => {
  trivium = await startTrivium();
  directUrl = await openTwinShops(trivium);
});
afterAll(() => trivium.stop());

async function open(url = trivium.pgUrl()): Promise<pg.Client> {
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => String } });
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** A query, one with parameters, or a COPY with its data. */
type Step = string | { text: string; values: unknown[] } | { copy: string; data?: string | Buffer };

async function perform(client: pg.Client, step: Step): Promise<unknown> {
  if (typeof step !== 'string' && 'copy' in step) {
    if (step.data === undefined) return (await buffer(client.query(copyTo(step.copy)))).toString('latin1');
    const stream = client.query(copyFrom(step.copy));
    // In chunks that end anywhere, even inside a character.
    const bytes = Buffer.from(step.data);
    await pipeline(
      Readable.from(Array.from({ length: Math.ceil(bytes.length / 7) }, (_, n) => bytes.subarray(7 * n, 7 * n + 7))),
      stream,
    );
    return stream.rowCount;
  }
  const results = [
    await client.query({ ...(typeof step === 'string' ? { text: step } : step), rowMode: 'array' }),
  ].flat();
  return results.map(({ command, rowCount, fields, rows }) => ({
    ...{ command, rowCount, rows },
    fields: fields.map(({ name, dataTypeID }) => `${name} ${dataTypeID}`),
  }));
}

async function transcript(url: string, steps: readonly Step[]): Promise<unknown[]> {
  const client = await open(url);
  let status: string | undefined;
  client.connection.on('readyForQuery', (message) => (status = message.status));
  const seen = [];
  for (const step of steps) {
    const outcome = await perform(client, step).catch((error) => ({ code: error.code ?? error.message }));
    // An error is reported before ReadyForQuery, which an empty query waits for.
    await client.query('');
    seen.push({ step, outcome, status });
  }
  await client.query('ROLLBACK; DELETE FROM shop.notes');
  return seen;
}

async function expectAlike(steps: readonly Step[]): Promise<void> {
  const ours = await transcript(trivium.pgUrl(), steps);
  for (const [index, theirs] of (await transcript(directUrl, steps)).entries()) expect(ours[index]).toEqual(theirs);
}

const NOTES = 'SELECT id, body FROM shop.notes ORDER BY id';
const note = (id: number) => `INSERT INTO shop.notes (id, body) VALUES (${id}, 'n')`;
const loading = (options: string, data: string | Buffer): Step[] => [
  { copy: `COPY shop.notes (id, body) FROM STDIN ${options}`, data },
  NOTES,
  'DELETE FROM shop.notes',
];

const scripts: Record<string, readonly Step[]> = {
  'every type as text': ['SELECT * FROM shop.kinds ORDER BY id'],
  'instants in a time zone': [
    `SET TIME ZONE 'Asia/Kolkata'`,
    'SELECT instant, wall FROM shop.kinds ORDER BY id',
    { text: 'SELECT id FROM shop.kinds WHERE instant = $1', values: ['2024-07-01 03:30'] },
  ],
  'empty queries': ['', ' ; ;', '-- nothing', '/* a /* nested */ one */'],
  'tags and counts': [
    note(1),
    `UPDATE shop.notes SET body = 'm' RETURNING id`,
    'SELECT id FROM shop.notes WHERE false',
    'DELETE FROM shop.notes',
  ],
  'parameters of inferred types': [
    {
      text: 'SELECT id FROM shop.kinds WHERE key = $1 AND day < $2 AND flag = $3 AND bytes = $4',
      values: ['0B6F1C1E-7A52-4D0E-9C11-5A1F00000001', '2000-01-01', true, Buffer.from([0, 255])],
    },
    {
      text: 'SELECT id FROM shop.orders WHERE id = ANY($1) AND total > $2 ORDER BY id LIMIT $3',
      values: [[1, 5, 9], '1.251', 1],
    },
    { text: 'SELECT $1 AS plain, $2::int + 1 AS cast, $3::jsonb AS json', values: [`'; --`, 4, { a: [1] }] },
    { text: 'SELECT id FROM shop.orders WHERE id = $1', values: ['seven'] },
    { text: 'SELECT id FROM shop.customers WHERE id = $1', values: ['99999999999'] },
    { text: 'INSERT INTO shop.customers (id, name, code) VALUES (9, $1, $2)', values: ['x', 'too long'] },
    { text: 'SELECT $1::int', values: [1, 2] },
    { text: 'SELECT $1::int; SELECT 2', values: [1] },
  ],
  errors: [
    'SELEKT',
    'SELECT nothing FROM shop.orders',
    'SELECT * FROM shop.nothing',
    'SELECT 1 / 0',
    `SELECT 'x'::int`,
    'INSERT INTO shop.orders (id) VALUES (0)',
    'INSERT INTO shop.orders (id, customer_id) VALUES (1, 1)',
    'DELETE FROM pg_nothing',
  ],
  'the statements of one query are one transaction': [
    `${note(1)}; ${note(1)}`,
    NOTES,
    `${note(1)}; COMMIT; ${note(2)}; SELECT 1 / 0`,
    NOTES,
    `${note(3)}; BEGIN; ${note(4)}`,
    'ROLLBACK',
    NOTES,
  ],
  'an aborted transaction': [
    'BEGIN',
    note(1),
    'SAVEPOINT s',
    'FETCH 1 FROM nothing',
    NOTES,
    'SELECT 1 FROM pg_class',
    'ROLLBACK TO s',
    NOTES,
    'SELECT 1 / 0',
    'COMMIT',
    NOTES,
  ],
  'a read-only transaction': [
    'BEGIN READ ONLY',
    NOTES,
    note(1),
    'ROLLBACK',
    'SET default_transaction_read_only = on',
    note(1),
    'BEGIN READ WRITE',
    note(1),
    'COMMIT',
    'RESET ALL',
    NOTES,
  ],
  cursors: [
    'DECLARE c CURSOR FOR SELECT 1',
    'BEGIN',
    'DECLARE c NO SCROLL CURSOR FOR SELECT id FROM shop.orders WHERE id < 9 ORDER BY id',
    'DECLARE "Held" CURSOR WITH HOLD FOR SELECT id FROM shop.customers ORDER BY id',
    ...[
      'FETCH 2 FROM c',
      'MOVE 3 IN c',
      'FETCH NEXT c',
      'FETCH ALL FROM c',
      'FETCH c',
      'COMMIT',
      'FETCH c',
      'FETCH 2 "Held"',
    ],
    ...[
      'CLOSE "Held"',
      'CLOSE "Held"',
      'BEGIN',
      'DECLARE lost CURSOR WITH HOLD FOR SELECT 1',
      'ROLLBACK',
      'FETCH lost',
    ],
  ],
  PREPARE: [
    'PREPARE pick (int, date) AS SELECT id FROM shop.orders WHERE customer_id = $1 AND placed < $2 ORDER BY id',
    ...[
      `EXECUTE pick (1 + 1, '2025-01-09')`,
      'EXECUTE pick (1)',
      'PREPARE pick AS SELECT 1',
      'DEALLOCATE pick',
      'EXECUTE pick (1, NULL)',
    ],
    ...[
      'PREPARE again AS SELECT 2 AS two',
      'EXECUTE again',
      'BEGIN',
      'DISCARD ALL',
      'ROLLBACK',
      'DISCARD ALL',
      'EXECUTE again',
    ],
  ],
  settings: [
    ...[
      'SET search_path TO nowhere, public, shop',
      'SELECT count(*) FROM orders',
      'SHOW search_path',
      'RESET search_path',
      'SELECT count(*) FROM orders',
    ],
    `SELECT set_config('application_name', 'probe', false), current_setting('application_name')`,
    ...[
      'BEGIN',
      `SET LOCAL application_name = 'local'`,
      'COMMIT',
      'SHOW application_name',
      'BEGIN',
      `SET application_name = 'undone'`,
      'ROLLBACK',
      'SHOW application_name',
    ],
    ...['SET statement_timeout = 50', 'SELECT pg_sleep(5)', 'RESET ALL', 'SET nothing = 1'],
  ],
  'COPY TO': [
    '',
    '(FORMAT csv, HEADER)',
    `CSV DELIMITER ';' NULL 'n/a' QUOTE '''' ESCAPE '\\' FORCE QUOTE id`,
    `(DELIMITER '-')`,
    'BINARY',
  ].flatMap((options) => [
    { copy: `COPY (SELECT * FROM shop.kinds ORDER BY id) TO STDOUT ${options}` },
    { copy: `COPY shop.notes (id, body) TO STDOUT ${options}` },
  ]),
  'COPY FROM': [
    ...loading('', '1\ta\\tb\\\\\\303\\251\\x41\n2\t\\N\n3\t\n4\t😀\n\\.\n'),
    ...loading('(FORMAT csv, HEADER match)', 'id,body\r\n1,"a,""b""\r\nc"\r\n2,\r\n3,""\r\n4,un"quo"ted'),
    ...loading(`(FORMAT csv, DELIMITER ';', NULL 'NA', FORCE_NULL (body), ESCAPE '\\')`, '1;"NA"\n2;"a\\"b"\n'),
    ...loading('(FORMAT csv, FORCE_NOT_NULL (body))', '1,\r2,b\r'),
    ...loading('', ''),
    ...['1\ta\n2\n', '1\ta\tb\n', '1\ta\nx\tb\n', '1\ta\n1\tb\n', Buffer.from('1\t\xff\n', 'latin1')].flatMap((data) =>
      loading('', data),
    ),
    ...loading('CSV', '1,"open\n'),
    ...loading('(FORMAT csv, HEADER match)', 'body,id\n'),
    ...loading('BINARY', 'not the header at all'),
  ],
};

test.each(Object.entries(scripts))('%s', (_, steps) => expectAlike(steps));

test.each(['text', 'csv', 'binary'])('every type comes back from a COPY as %s', async (format) => {
  const copy = `COPY (SELECT * FROM shop.kinds ORDER BY id) TO STDOUT (FORMAT ${format})`;
  const data = Buffer.from(String(await perform(await open(directUrl), { copy })), 'latin1');
  await expectAlike([
    'BEGIN',
    'DELETE FROM shop.kinds',
    { copy: `COPY shop.kinds FROM STDIN (FORMAT ${format})`, data },
    { copy },
  ]);
});

test('generated numbers and times have the text and the bytes that PostgreSQL gives them', async () => {
  const moment = fc
    .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
    .map((date) => date.toISOString());
  const digits = (bits: bigint) => fc.bigInt(-(2n ** bits), 2n ** bits - 1n).map(String);
  const row = fc.tuple(
    digits(63n),
    fc.float().map(String),
    fc.double().map(String),
    digits(29n).map((n) => `${n}e-3`),
    digits(90n).map((n) => `${n}e-13`),
    moment,
    moment,
    moment,
  );
  const data = fc.sample(row, { seed: 21, numRuns: 500 }).map((cells, id) => `${[id + 10, ...cells].join('\t')}\n`);
  const table = 'shop.kinds (id, big, single, twice, money, free, day, wall, instant)';
  const copies = ['text', 'binary'].map((format) => ({
    copy: `COPY (SELECT * FROM shop.kinds WHERE id >= 10 AND twice <> 'NaN' AND single <> 'NaN' ORDER BY id) TO STDOUT (FORMAT ${format})`,
  }));
  const steps = ['BEGIN', { copy: `COPY ${table} FROM STDIN`, data: data.join('') }, ...copies];
  const [ours, theirs] = [await transcript(trivium.pgUrl(), steps), await transcript(directUrl, steps)];
  expect(theirs[1]).toMatchObject({ outcome: 500 });
  // PostgreSQL prints a digit more where the shortest text lies just between two floats. Both read back the same.
  const cellsOf = ({ outcome }) =>
    outcome
      .split('\n')
      .map((line) =>
        line.split('\t').map((cell, column) => (column === 4 ? Math.fround(cell) : column === 5 ? Number(cell) : cell)),
      );
  expect(cellsOf(ours[2])).toEqual(cellsOf(theirs[2]));
  expect(ours[3]).toEqual(theirs[3]);
});

describe('the door', () => {
  const rowsOf = async (client: pg.Client, text: string, values?: unknown[]) =>
    (await client.query({ text, values, rowMode: 'array' })).rows;

  test('points an error at its place in the whole query, with a hint', async () => {
    const text = `SELECT '😀'; DECLARE c CURSOR FOR SELECT totl FROM shop.orders`;
    await expect((await open()).query(text)).rejects.toMatchObject({
      position: String([...text].indexOf('t', 40) + 1),
      hint: expect.stringContaining('total'),
    });
  });

  test('names the line and the column of a bad value in a COPY', async () => {
    const step = { copy: 'COPY shop.notes (body, id) FROM STDIN CSV HEADER', data: 'body,id\na,1\nb,two\n' };
    await expect(perform(await open(), step)).rejects.toMatchObject({ where: 'COPY notes, line 3, column id' });
  });

  test.each([
    `SET client_encoding = 'LATIN1'`,
    `SET DateStyle = 'German'`,
    'SET standard_conforming_strings = off',
    'SET extra_float_digits = -3',
    'BEGIN ISOLATION LEVEL SERIALIZABLE',
    'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM shop.orders; SELECT count(*) FROM shop.orders',
    'BEGIN; DECLARE c SCROLL CURSOR FOR SELECT 1',
    'FETCH BACKWARD 1 FROM c',
    'LISTEN news',
    'COPY shop.notes FROM STDIN (ON_ERROR ignore)',
  ])('refuses by name: %s', async (text) => {
    await expect((await open()).query(text)).rejects.toMatchObject({ code: '0A000' });
  });

  test('gives documents, nodes and paths as jsonb', async () => {
    await trivium.client.sql('CREATE DOCUMENT NAMESPACE docs; CREATE GRAPH NAMESPACE net');
    await trivium.client.mongo(
      `db.carts.insertMany([{_id: 1, lines: [{sku: 'pen'}], mixed: 'a'}, {_id: 2, mixed: 2}])`,
      { namespace: 'docs' },
    );
    await trivium.client.cypher(`CREATE (:Stop {name: 'Ash'})-[:LINE]->(:Stop {name: 'Birch'})`, { namespace: 'net' });
    const client = new pg.Client(trivium.pgUrl());
    await client.connect();
    onTestFinished(() => client.end());
    expect(await rowsOf(client, 'SELECT lines, mixed FROM docs.carts ORDER BY _id')).toEqual([
      [[{ sku: 'pen' }], 'a'],
      [null, 2],
    ]);
    const [[node, path]] = await rowsOf(
      client,
      `SELECT * FROM TABLE(cypher('net', 'MATCH p = (a:Stop)-->() RETURN a, p'))`,
    );
    expect(node).toMatchObject({ labels: ['Stop'], properties: { name: 'Ash' } });
    expect(path).toMatchObject([node, { type: 'LINE' }, { properties: { name: 'Birch' } }]);
  });

  test('describes a prepared statement anew when its table has changed', async () => {
    const client = await open();
    await client.query('CREATE TABLE changing (n INT); INSERT INTO changing VALUES (1)');
    await client.query('PREPARE whole AS SELECT * FROM changing');
    await client.query('ALTER TABLE changing ADD COLUMN m INT');
    expect(await rowsOf(client, 'EXECUTE whole')).toEqual([['1', null]]);
  });
});
