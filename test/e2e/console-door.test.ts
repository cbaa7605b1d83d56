import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { plain, startTrivium } from '../support/trivium';

let trivium, token;

/** Not `fetch`, which sets Host itself. */
const send = (method, path, headers = {}, body = '', signal = undefined) =>
  new Promise((resolve, reject) => {
    request({ host: '127.0.0.1', port: trivium.httpPort, method, path, headers, signal }, async (response) =>
      resolve({ status: response.statusCode, headers: response.headers, text: await text(response) }),
    )
      .on('error', reject)
      .end(body);
  });

const json = { 'content-type': 'application/json' };
const post = (name, body, as = token, signal = undefined) =>
  send('POST', `/api/${name}`, { ...json, authorization: `Bearer ${as}` }, JSON.stringify(body), signal);
const call = async (...args) => JSON.parse((await post(...args)).text);
const events = async (...args) =>
  (await post(...args)).text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ kind }) => kind !== 'progress');
const logIn = async (user, password) => (await call('login', { user, password })).token;
const sql = (text) => ({ language: 'sql', namespace: 'public', text });
const counting = (to) => `WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < ${to})`;

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--console-hosts', 'Data.test, other.test'] });
  token = await logIn('pa', '');
});
afterAll(() => trivium?.stop());

describe('guards', () => {
  const login = JSON.stringify({ user: 'pa', password: '' });

  it.each([
    ['localhost:1', 200],
    ['[::1]:1', 200],
    ['data.test', 200],
    ['OTHER.test:8080', 200],
    ['stranger.test', 403],
    ['localhost.stranger.test', 403],
    ['127.0.0.1.stranger.test', 403],
  ])('answers the Host header %s with %i', async (host, status) => {
    expect((await send('GET', '/', { host })).status).toBe(status);
    expect((await send('POST', '/api/login', { ...json, host }, login)).status).toBe(status);
  });

  it.each([
    ['http://localhost:8080', 200],
    ['https://localhost:8080', 200],
    ['http://localhost:8081', 403],
    ['http://stranger.test', 403],
    ['null', 403],
  ])('answers the Origin header %s with %i', async (origin, status) => {
    const response = await send('POST', '/api/login', { ...json, host: 'localhost:8080', origin }, login);
    expect(response.status).toBe(status);
    expect(response.headers).not.toHaveProperty('access-control-allow-origin');
  });

  it('serves the page under a policy that allows only its own files', async () => {
    const [page, again] = [await send('GET', '/'), await send('GET', '/')];
    const policy = page.headers['content-security-policy'];
    expect(policy).toMatch(/default-src 'none'.*script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*|http/);
    expect(page.text).toContain(/'nonce-(.+?)'/.exec(policy)[1]);
    expect(again.headers['content-security-policy']).not.toBe(policy);
  });

  it.each([
    ['GET', '/main.mjs', {}, '', 404],
    ['GET', '/../package.json', {}, '', 404],
    ['GET', '/api/login', {}, '', 405],
    ['POST', '/api/login', { 'content-type': 'text/plain' }, login, 400],
    ['POST', '/api/login', json, '{', 400],
    ['POST', '/api/login', json, '{"user": 1}', 400],
    ['POST', '/api/login', json, login + ' '.repeat(70_000), 400],
    ['POST', '/api/login', json, '{"user": "nobody", "password": ""}', 401],
    ['POST', '/api/sources', json, '{}', 401],
  ])('refuses bad request %#: %s %s', async (method, path, headers, body, status) => {
    expect((await send(method, path, headers, body)).status).toBe(status);
  });

  it('forgets a token at logout', async () => {
    const mine = await logIn('pa', '');
    expect(await call('constructor', {}, mine)).toMatchObject({ code: 'PROTOCOL_ERROR' });
    await call('logout', {}, mine);
    expect((await post('ping', {}, mine)).status).toBe(401);
  });

  it('gives a user no more than their grants do', async () => {
    await trivium.client.sql('CREATE TABLE private_notes (n INTEGER)');
    await trivium.client.sql("CREATE USER ann PASSWORD 'secret'");
    const ann = await logIn('ann', 'secret');
    const source = { name: 'mine', type: 'postgres', options: { url: await trivium.databaseUrl('mine') } };
    expect(await call('sources', {}, ann)).toEqual([]);
    expect(await call('sourceTypes', {}, ann)).toEqual([]);
    expect(JSON.stringify(await events('survey', {}, ann))).not.toContain('store');
    for (const [name, body] of [
      ['trySource', source],
      ['addSource', source],
      ['entities', { namespace: 'public' }],
      ['explain', { ...sql('SELECT * FROM private_notes'), analyze: false }],
    ]) {
      expect((await call(name, body, ann)).code, name).toMatch(/PERMISSION_DENIED|UNKNOWN_NAMESPACE/);
    }
  });
});

describe('calls', () => {
  it('keeps every digit', async () => {
    const { rows } = await call('run', sql("SELECT 9007199254740993, 12345678901234567890.1230, '1', NULL, ARRAY[1]"));
    expect(rows).toEqual([
      [
        { digits: '9007199254740993' },
        { digits: '12345678901234567890.1230' },
        '1',
        null,
        { items: [{ digits: '1' }] },
      ],
    ]);
  });

  it('gives a long result in pages', async () => {
    const first = await call('run', sql(`${counting(1500)} SELECT n FROM t ORDER BY n`));
    const second = await call('more', {});
    expect([first.rows.length, first.isLast, second.rows.length, second.isLast]).toEqual([1000, false, 500, true]);
    expect(second.rows[0]).toEqual([{ digits: '1001' }]);
  });

  it('runs a write for its plan only when asked to analyze', async () => {
    await call('run', sql('CREATE TABLE planned (n INTEGER)'));
    for (const [text, analyze] of [
      ['INSERT INTO planned VALUES (1)', false],
      ['EXPLAIN ANALYZE INSERT INTO planned VALUES (2)', false],
      ['EXPLAIN INSERT INTO planned VALUES (3)', true],
      ['INSERT INTO planned VALUES (4)', true],
    ]) {
      expect(await call('explain', { ...sql(text), analyze })).toHaveProperty('operator');
    }
    expect(plain(await trivium.client.sql('SELECT n FROM planned'))).toEqual([[4]]);
  });

  it('takes the name and options of a source as text', async () => {
    const source = { name: `it's "odd"`, type: 'postgres', options: { url: await trivium.databaseUrl("o'clock") } };
    const names = async () => (await call('sources', {})).map(({ name }) => name);
    expect(await call('trySource', source)).toBeNull();
    expect(await names()).toEqual(['store']);
    expect(await call('addSource', source)).toBeNull();
    expect(await names()).toEqual(['store', source.name]);
  });

  it('gives dates as text, and a script one result, on the routes that programs call', async () => {
    const { rows } = await call(
      'run',
      sql("SELECT DATE '2024-01-02', INTERVAL '1' MONTH, CAST(0.1 AS REAL); SELECT 2"),
    );
    expect(rows).toEqual([['2024-01-02', 'P1MT0S', { digits: '0.1' }]]);
  });

  it('tells of each statement of a script as it ends', async () => {
    const text = 'BEGIN; SELECT :n + 1; SELECT 1 / 0; SELECT 3';
    expect(await events('script', { ...sql(text), parameters: { n: '9007199254740992' } })).toMatchObject([
      { kind: 'started', statements: { length: 4 } },
      { kind: 'result', result: { tag: 'BEGIN', standing: { transaction: 'open' } } },
      { kind: 'result', result: { outcome: { rows: [[{ digits: '9007199254740993' }]] } } },
      { kind: 'ended', failure: { code: 'DIVISION_BY_ZERO' }, standing: { transaction: 'open' } },
    ]);
    await call('run', sql('ROLLBACK'));
  });

  it('takes a fraction as a literal of the language would be taken, in each statement of a script', async () => {
    await call('run', sql('CREATE DOCUMENT NAMESPACE priced'));
    const text = 'db.c.insertOne({a: 0.1, b: :x}); db.c.countDocuments({a: :x, b: {$type: "double"}})';
    const script = { language: 'mongo', namespace: 'priced', text, parameters: { x: '0.1' } };
    const [, inserted, found] = await events('script', script);
    expect(inserted.result.tag).toBe('insertOne');
    expect(found.result.outcome.rows).toEqual([[{ fields: [['count', { digits: '1' }]] }]]);
  });

  it('refuses a write in a script that may only read, and lets the transaction go on', async () => {
    const mine = await logIn('pa', '');
    await call('run', sql("CREATE TABLE guarded (n INTEGER); SET dialect = 'postgres'; BEGIN"), mine);
    for (const text of ['INSERT INTO guarded VALUES (1)', 'DROP TABLE guarded']) {
      expect((await events('script', { ...sql(text), readOnly: true }, mine)).at(-1)).toMatchObject({
        failure: { code: 'READ_ONLY_TRANSACTION' },
        standing: { transaction: 'open' },
      });
    }
  });

  it('stops a long script of quick statements when it is cancelled', async () => {
    const inserted = async () => plain(await trivium.client.sql('SELECT count(*) FROM steps'))[0][0];
    await call('run', sql('CREATE TABLE steps (n INTEGER)'));
    const answer = events('script', sql('INSERT INTO steps VALUES (1);'.repeat(100_000)));
    await expect.poll(inserted, { timeout: 60_000 }).toBeGreaterThan(0);
    await call('cancel', {});
    expect((await answer).at(-1).failure).toMatchObject({
      code: 'CANCELLED',
      hint: expect.stringContaining('Committed: statement'),
    });
  });

  it('cancels the statement of a page that has gone', async () => {
    const running = async () => plain(await trivium.client.sql('SELECT count(*) - 1 FROM system.queries'))[0][0];
    const page = new AbortController();
    const answer = post('run', sql(`${counting(2e9)} SELECT max(n) FROM t`), token, page.signal);
    await expect.poll(running, { timeout: 30_000 }).toBe(1);
    page.abort();
    await expect(answer).rejects.toMatchObject({ name: 'AbortError' });
    await expect.poll(running, { timeout: 30_000 }).toBe(0);
  });
});
