import { once } from 'node:events';
import { Agent, request as httpRequest } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { credentials, Metadata } from '@grpc/grpc-js';
import { ErrorResponse, WireMessage } from '@trivium/protocol/avatica';
import { ErrorDetails, ProtoInterfaceClient } from '@trivium/protocol/prism-grpc';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createNumbers } from '../support/tables';
import { plain, startTrivium } from '../support/trivium';

// What the real clients in test/real cannot be made to send.

const IDLE_MILLIS = 2500;
let trivium;

beforeAll(async () => {
  const args = ['--grpc-port', '0', '--message-bytes', '200kB', '--idle-connection-millis', String(IDLE_MILLIS)];
  trivium = await startTrivium({ args });
  await createNumbers(trivium.client, 50);
  await trivium.client.batch([`CREATE USER ann PASSWORD 'se:cret'`, 'CREATE TABLE log (entry INTEGER)']);
});
afterAll(() => trivium?.stop());

const start = ({ auth = 'pa:', ...options } = {}) =>
  httpRequest({ port: trivium.httpPort, host: '127.0.0.1', path: '/avatica', method: 'POST', auth, ...options });

async function post(body, options) {
  const [response] = await once(start(options).end(body), 'response');
  return { status: response.statusCode, headers: response.headers, bytes: Buffer.concat(await response.toArray()) };
}

const ask = async (body, options) => JSON.parse((await post(JSON.stringify(body), options)).bytes);

let connections = 0;
async function open(options) {
  const connectionId = `connection ${++connections}`;
  const call = (request, fields, more) => ask({ request, connectionId, ...fields }, { ...options, ...more });
  await call('openConnection');
  const { statementId } = await call('createStatement');
  return {
    connectionId,
    statementId,
    call: (request, fields, more) => call(request, { statementId, ...fields }, more),
  };
}

const failure = (code) => ({ response: 'error', errorMessage: expect.stringMatching(new RegExp(`^${code} `)) });
const logged = async (entry) =>
  plain(await trivium.client.sql(`SELECT count(*) FROM log WHERE entry = ${entry}`))[0][0];

describe('Avatica', () => {
  it('challenges a request without a password, or with a wrong one', async () => {
    for (const auth of [null, 'ann:wrong']) {
      const { status, headers } = await post('{"request": "openConnection", "connectionId": "x"}', { auth });
      expect([status, headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Basic /)]);
    }
  });

  it('keeps a connection to its user, and a user to their grants', async () => {
    const { call } = await open({ auth: 'ann:se:cret' });
    expect(await call('prepareAndExecute', { sql: 'SELECT * FROM numbers' })).toMatchObject({ response: 'error' });
    expect(await call('closeConnection', {}, { auth: 'pa:' })).toMatchObject(failure('PERMISSION_DENIED'));
    expect(await call('commit', {}, { auth: null })).toMatchObject(failure('AUTHENTICATION_FAILED'));
    expect(await call('openConnection', {}, { auth: 'pa:' })).toMatchObject(failure('ALREADY_EXISTS'));
    expect(await call('commit')).toEqual({ response: 'commit' });
  });

  it('decodes a large body only for a peer that has logged in', async () => {
    const padding = ' '.repeat(100_000);
    expect((await post(`{"request": ${padding}`, { auth: null })).status).toBe(401);
    const call = (request, fields) => ask({ request, connectionId: 'by info', ...fields }, { auth: null });
    await call('openConnection', { info: { user: 'ann', password: 'se:cret' } });
    expect(await call('prepare', { sql: `SELECT 1${padding}` })).toMatchObject({ response: 'prepare' });
  });

  it('refuses web pages', async () => {
    const body = JSON.stringify({ request: 'openConnection', connectionId: 'page', info: { user: 'pa' } });
    expect((await post(body, { auth: null, headers: { origin: 'https://example.com' } })).status).toBe(403);
  });

  it.each([
    ['{"request": ', 'PROTOCOL_ERROR'],
    ['{"request": "dance"}', 'PROTOCOL_ERROR'],
    ['{"request": "fetch", "connectionId": 1}', 'PROTOCOL_ERROR'],
    [`{"request": ${'['.repeat(100_000)}`, 'PROTOCOL_ERROR'],
    [`{"sql": "${'x'.repeat(300_000)}"}`, 'LIMIT_EXCEEDED'],
    ['{"request": "commit", "connectionId": "lost"}', 'UNKNOWN_CONNECTION'],
  ])('answers bad JSON %# in JSON', async (body, code) => {
    const { status, bytes } = await post(body);
    expect([status, JSON.parse(bytes)]).toMatchObject([500, failure(code)]);
  });

  it.each([
    [Buffer.alloc(0), '08P01'],
    [Buffer.of(10, 200, 1, 2), '08P01'],
    [Buffer.alloc(300_000, 10), '54000'],
  ])('answers bad protobuf %# in protobuf', async (body, sqlState) => {
    const { wrappedMessage } = WireMessage.decode((await post(body)).bytes);
    expect(ErrorResponse.decode(wrappedMessage)).toMatchObject({ sqlState });
  });

  it('keeps every digit in JSON, both ways', async () => {
    const { connectionId, call } = await open();
    const { statement } = await call('prepare', { sql: 'SELECT CAST(? AS BIGINT), CAST(? AS DECIMAL(30, 10))' });
    const [long, decimal] = ['9007199254740993', '12345678901234567890.0123456780'];
    const { bytes } =
      await post(`{"request": "execute", "statementHandle": {"connectionId": "${connectionId}", "id": ${statement.id}},
      "parameterValues": [{"type": "LONG", "value": ${long}}, {"type": "NUMBER", "value": ${decimal}}]}`);
    expect(String(bytes)).toContain(`"rows":[[${long},${decimal}]]`);
    const unbound = { statementHandle: statement, parameterValues: [null, null] };
    expect(await call('execute', unbound)).toMatchObject(failure('MISSING_PARAMETER'));
  });

  it('pages, repeats a page whose answer was lost, and stops at the cap', async () => {
    const { call } = await open();
    const sql = 'SELECT n FROM numbers ORDER BY n';
    const fetch = async (offset) => (await call('fetch', { offset, fetchMaxRowCount: 2 })).frame;
    const { results } = await call('prepareAndExecute', { sql, maxRowCount: 7, maxRowsInFirstFrame: 2 });
    expect(results[0].firstFrame).toEqual({ offset: 0, done: false, rows: [[0], [1]] });
    expect(await fetch(2)).toEqual({ offset: 2, done: false, rows: [[2], [3]] });
    expect(await fetch(2)).toEqual({ offset: 2, done: false, rows: [[2], [3]] });
    expect(await fetch(0)).toEqual({ offset: 4, done: false, rows: [[4], [5]] });
    expect(await call('fetch', { offset: 1 })).toMatchObject(failure('INVALID_ARGUMENT'));
    expect(await fetch(6)).toEqual({ offset: 6, done: true, rows: [[6]] });
    expect(await call('fetch', { statementId: 99 })).toMatchObject(failure('UNKNOWN_STATEMENT'));
  });

  it('syncs the result of a query, but never runs a write again', async () => {
    const { call } = await open();
    const sync = (sql, offset) => call('syncResults', { state: { type: 'SQL', sql }, offset });
    expect(await sync('SELECT n FROM numbers ORDER BY n', 48)).toMatchObject({ moreResults: true });
    expect((await call('fetch', { offset: 48 })).frame).toEqual({ offset: 48, done: true, rows: [[48], [49]] });
    expect(await sync('SELECT n FROM numbers', 50)).toMatchObject({ moreResults: false });
    expect(await sync('INSERT INTO log VALUES (1)', 0)).toMatchObject(failure('INVALID_STATEMENT'));
    expect(await logged(1)).toBe(0);
  });

  it('honours read-only, and refuses an isolation that it lacks', async () => {
    const { call } = await open();
    expect(await call('connectionSync', { connProps: { transactionIsolation: 8 } })).toMatchObject(
      failure('NOT_SUPPORTED'),
    );
    const { connProps } = await call('connectionSync', { connProps: { readOnly: true } });
    expect(connProps).toMatchObject({ autoCommit: true, readOnly: true, schema: 'public', dirty: false });
    expect(await call('prepareAndExecute', { sql: 'DELETE FROM numbers' })).toMatchObject(failure('PERMISSION_DENIED'));
  });

  it('runs two equal writes twice', async () => {
    for (const agent of [false, new Agent({ keepAlive: true })]) {
      const { call } = await open({ agent });
      for (let round = 0; round < 2; round++) await call('prepareAndExecute', { sql: 'INSERT INTO log VALUES (2)' });
    }
    expect(await logged(2)).toBe(4);
  });

  it('runs a write once if it is sent again after its socket closed unanswered', async () => {
    const { connectionId, statementId } = await open();
    const holder = await trivium.connect({ autoCommit: false });
    await holder.sql(`UPDATE numbers SET label = '' WHERE n = 0`);
    const sql = `UPDATE numbers SET label = label || 'x' WHERE n = 0`;
    const body = { request: 'prepareAndExecute', connectionId, statementId, sql };
    const lost = start({ agent: false })
      .on('error', () => undefined)
      .end(JSON.stringify(body));
    const waiting = async () => plain(await trivium.client.sql('SELECT * FROM system.queries')).flat();
    await expect.poll(waiting, { timeout: 20_000 }).toContain(sql);
    lost.destroy();
    const resent = ask(body);
    await sleep(100);
    await holder.commit();
    expect((await resent).results).toMatchObject([{ updateCount: 1 }]);
    expect(plain(await trivium.client.sql('SELECT label FROM numbers WHERE n = 0'))).toEqual([['x']]);
  });

  it('reports a write that is sent again after its answer may have been lost on the way', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const { call } = await open({ agent });
    const insert = () => call('prepareAndExecute', { sql: 'INSERT INTO log VALUES (3)' });
    await insert();
    agent.destroy();
    await sleep(50);
    expect(await insert()).toMatchObject(failure('OUTCOME_UNKNOWN'));
    expect(await logged(3)).toBe(1);
  });
});

/** A client on a channel of its own, as another process would be. */
function grpcClient(clientUuid) {
  const options = { 'grpc.use_local_subchannel_pool': 1 };
  const client = new ProtoInterfaceClient(`127.0.0.1:${trivium.grpcPort}`, credentials.createInsecure(), options);
  const header = new Metadata();
  header.set('clientUUID', clientUuid);
  const call = (method, request = {}) =>
    new Promise((resolve) =>
      client[method](request, header, (error, response) => resolve(error ? detailsOf(error) : response)),
    );
  const login = { majorApiVersion: 2, minorApiVersion: 0, clientUuid, username: 'pa', password: '' };
  return {
    call,
    connect: (more) => call('connect', { ...login, ...more }),
    execute: (statement, more = {}) =>
      client.executeUnparameterizedStatement({ languageName: 'sql', statement, ...more }, header).toArray(),
  };
}

const detailsOf = ({ metadata }) => ErrorDetails.decode(metadata.get('polypheny.protointerface.errordetails-bin')[0]);

describe('gRPC', () => {
  it('does not give a connection to another peer that knows its id', async () => {
    const [owner, other] = [grpcClient('shared'), grpcClient('shared')];
    expect(await owner.connect()).toMatchObject({ isCompatible: true, heartbeatInterval: BigInt(IDLE_MILLIS / 2) });
    expect(await other.call('checkConnection')).toMatchObject({ state: '08003' });
    expect(await other.call('disconnect')).toMatchObject({ state: '08003' });
    expect(await other.connect()).toMatchObject({ state: '42710' });
    expect(await owner.call('checkConnection')).toEqual({});
  });

  it('keeps a frame within what a stock client takes', async () => {
    const client = grpcClient('stock');
    await client.connect();
    const [, { result }] = await client.execute("SELECT repeat('x', 100000) FROM numbers LIMIT 60", { fetchSize: -1 });
    expect(result.frame.isLast).toBeFalsy();
  });

  it('refuses another version, and a message over the limit', async () => {
    const client = grpcClient('large');
    expect(await client.connect({ majorApiVersion: 1 })).toMatchObject({ isCompatible: false });
    await client.connect();
    await expect(client.execute(' '.repeat(300_000))).rejects.toThrow(/RESOURCE_EXHAUSTED/);
    expect(await client.execute('SELECT 1')).toHaveLength(2);
  });
});

it('abandoned connections roll back and expire, while a heartbeat keeps one', async () => {
  const { call } = await open();
  await call('connectionSync', { connProps: { autoCommit: false } });
  await call('prepareAndExecute', { sql: 'DELETE FROM numbers WHERE n = 10' });
  const [abandoned, beating] = [grpcClient('abandoned'), grpcClient('beating')];
  await abandoned.connect({ connectionProperties: { isAutoCommit: false } });
  await abandoned.execute('DELETE FROM numbers WHERE n = 11');
  await beating.connect();
  const heartbeat = setInterval(() => beating.call('checkConnection'), IDLE_MILLIS / 10);

  // It waits for the locks of both.
  expect(plain(await trivium.client.sql('DELETE FROM numbers WHERE n IN (10, 11)'))).toBe(2);
  await sleep(200);
  clearInterval(heartbeat);
  expect(await call('commit')).toMatchObject({
    errorCode: 1,
    exceptions: [expect.stringContaining('NoSuchConnection')],
  });
  expect(await abandoned.call('commitTransaction')).toMatchObject({ state: '08003' });
  expect(await beating.call('checkConnection')).toEqual({});
});
