import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { connectSource } from '@trivium/adapter-client';
import { serveAdapter } from '@trivium/adapter-sdk';
import { SCAN_ONLY } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { batchOf, collectRows, Decimal, Double, types } from '@trivium/values';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';

vi.mock('node:dns/promises', async (original) => ({
  ...(await original()),
  lookup: async () => ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 })),
}));

const namespace = { name: 'n', source: 's', container: 'c', model: 'graph' };
const fragmentOf = (privilege = 'select') => ({
  kind: 'graph',
  namespace,
  privileges: [privilege],
  resultTypes: [types.any],
});
const cell = (value) => batchOf([types.any], [[value]]);
const untilAborted = async (signal) =>
  Promise.reject(signal.aborted ? signal.reason : (await once(signal, 'abort'), signal.reason));
const failure = (code, rest = {}) => expect.objectContaining({ code, ...rest });

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

async function serve(backend, options = {}) {
  const describeSource = async () => ({ capabilities: SCAN_ONLY, containers: [] });
  const open = async () => ({ describe: describeSource, close: async () => {}, ...backend });
  const server = await serveAdapter({ type: 'test', open }, { address: '127.0.0.1:0', ...options });
  cleanups.push(() => server.close());
  return server;
}

function clientOf(address, settings = {}) {
  const client = connectSource({
    id: '1',
    name: 's',
    type: 'test',
    options: {},
    address: async () => address,
    ...settings,
  });
  cleanups.push(() => client.close());
  return client;
}

const served = async (backend) => clientOf((await serve(backend)).address);

/** A client whose connection can be cut, as by a crash or a network fault. */
async function severable(backend) {
  const port = Number((await serve(backend)).address.split(':')[1]);
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    near.pipe(far).pipe(near);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  cleanups.push(() => relay.close());
  return {
    client: clientOf(`127.0.0.1:${relay.address().port}`),
    cut: () => sockets.splice(0).forEach((socket) => socket.destroy()),
  };
}

describe('results', () => {
  test('parameters, the user and the trace arrive, and a fragment is prepared once', async () => {
    const seen = new Set();
    const client = await served({
      async *execute({ fragment, parameters }, { user, traceParent }) {
        seen.add(fragment);
        yield cell([...parameters, user, traceParent]);
      },
    });
    const [fragment, parameters] = [fragmentOf(), [2n ** 60n, Decimal.parse('0.30'), new Double(1), null]];
    for (let run = 0; run < 3; run++) {
      const rows = await collectRows(client.execute({ fragment, parameters }, { user: 'ann', traceParent: '00-1' }));
      expect(rows).toEqual([[[...parameters, 'ann', '00-1']]]);
    }
    expect(seen.size).toBe(1);
  });

  test('old fragments are released, and prepared again when they return', async () => {
    const client = await served({
      execute: async function* () {
        yield cell(1);
      },
    });
    const fragments = Array.from({ length: 1500 }, () => fragmentOf());
    const results = await Promise.all(
      [...fragments, ...fragments].map((fragment) => collectRows(client.execute({ fragment }))),
    );
    expect(results.flat(2)).toEqual(Array(3000).fill(1));
  });

  test('inputs and values far over 4 MB arrive whole', async () => {
    const client = await served({
      execute: async function* ({ inputs }) {
        yield* inputs[1];
      },
    });
    const root = { kind: 'input', index: 1, columns: [{ id: 0, name: 'v', type: types.text }] };
    const texts = ['é'.repeat(3_500_000), 'b', 'c'.repeat(9_000_000)];
    const inputs = [[], texts.map((text) => batchOf([types.text], [[text]]))];
    const rows = await collectRows(client.execute({ fragment: { kind: 'relational', source: 's', root }, inputs }));
    expect(rows.map(([text], index) => text === texts[index])).toEqual([true, true, true]);
  });

  test('a slow reader holds back only its own query, and leaving stops it', async () => {
    let [produced, stopped] = [0, false];
    const client = await served({
      async *execute({ parameters: [isEndless] }) {
        if (!isEndless) return yield cell('quick');
        try {
          for (; ; produced++) yield cell('x'.repeat(500_000));
        } finally {
          stopped = true;
        }
      },
    });
    const slow = client.execute({ fragment: fragmentOf(), parameters: [true] })[Symbol.asyncIterator]();
    for (let read = 0; read < 20; read++) await slow.next();
    await setTimeout(200);
    expect(await collectRows(client.execute({ fragment: fragmentOf() }))).toEqual([['quick']]);
    expect(produced).toBeLessThan(32);
    await slow.return();
    await expect.poll(() => stopped).toBe(true);
  });

  test("cancelling reaches the source, and fails with the signal's reason", async () => {
    const [controller, reason] = [new AbortController(), new TriviumError('TIMEOUT', 'Too slow.')];
    let atSource;
    const client = await served({
      async *execute(_, { signal }) {
        atSource = signal;
        controller.abort(reason);
        yield await untilAborted(signal);
      },
    });
    await expect(collectRows(client.execute({ fragment: fragmentOf() }, controller))).rejects.toBe(reason);
    await expect.poll(() => atSource.aborted).toBe(true);
  });

  test('a write that was cancelled too late is reported as done', async () => {
    const controller = new AbortController();
    const client = await served({
      async *execute(_, { signal }) {
        controller.abort();
        await once(signal, 'abort');
        yield cell(1);
      },
    });
    expect(await collectRows(client.execute({ fragment: fragmentOf('insert') }, controller))).toEqual([[1]]);
  });

  test('an error keeps its code, hint and details, names the source and loses its secrets', async () => {
    const options = { url: 'db://ann:p%40ss-word@host/db', password: 'abc' };
    const { address } = await serve({
      async listEntities() {
        throw new TriviumError('DUPLICATE_KEY', `${options.url} p@ss-word abc abcd`, {
          hint: 'Try abc.',
          details: { key: '1' },
        });
      },
    });
    const error = await clientOf(address, { options })
      .listEntities('c')
      .catch((thrown) => thrown);
    expect(error.toText()).toBe('DUPLICATE_KEY (23505): Source "s": db://ann:***@host/db *** *** abcd Try ***.');
    expect(error.context.details).toEqual({ key: '1' });
  });
});

describe('a lost connection', () => {
  test.each([
    ['a read is repeated before its first row', 'select', 0, 2, [['again']]],
    ['a read fails after its first row', 'select', 1, 1, failure('ADAPTER_UNAVAILABLE')],
    ['a write is never repeated', 'insert', 0, 1, failure('OUTCOME_UNKNOWN')],
  ])('%s', async (_, privilege, rowsFirst, expectedRuns, expected) => {
    let runs = 0;
    const { client, cut } = await severable({
      async *execute(_request, { signal }) {
        if (++runs > 1) return yield cell('again');
        if (rowsFirst) yield cell('first');
        await setTimeout(100);
        cut();
        await untilAborted(signal);
      },
    });
    expect(await collectRows(client.execute({ fragment: fragmentOf(privilege) })).catch((error) => error)).toEqual(
      expected,
    );
    expect(runs).toBe(expectedRuns);
    await expect(client.describe()).resolves.toHaveProperty('capabilities');
  });

  test('rolls back open transactions, and leaves the outcome of a commit unknown', async () => {
    const log = [];
    const { client, cut } = await severable({
      begin: async () => ({
        commit: async (marker) => (cut(), log.push(`commit ${marker}`)),
        rollback: async () => log.push('rollback'),
      }),
    });
    const [committing, open] = [await client.begin(), await client.begin()];
    await expect(committing.commit('m1')).rejects.toEqual(failure('OUTCOME_UNKNOWN'));
    await expect(open.commit()).rejects.toEqual(failure('ADAPTER_UNAVAILABLE'));
    await open.rollback();
    await expect.poll(() => log).toEqual(['commit m1', 'rollback']);
  });

  test('a statement can be cancelled while it waits to connect', async () => {
    const [client, signal] = [clientOf('', { address: () => new Promise(() => {}) }), AbortSignal.timeout(20)];
    expect(await collectRows(client.execute({ fragment: fragmentOf() }, { signal })).catch((error) => error)).toBe(
      signal.reason,
    );
  });

  test('gives up on a dead adapter, and finds it at its new address', async () => {
    const directory = mkdtempSync(join(tmpdir(), 'trivium-'));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    let address = `unix:${directory}/old`;
    const client = clientOf('', { address: async () => address });
    await expect(client.describe()).rejects.toEqual(failure('ADAPTER_UNAVAILABLE'));
    ({ address } = await serve({}, { address: `unix:${directory}/new` }));
    await expect(client.describe()).resolves.toHaveProperty('containers', []);
  });
});

test("a transaction's next step waits for its abandoned statement", async () => {
  const log = [];
  const client = await served({
    begin: async () => ({
      async *execute(_, { signal }) {
        yield cell(1);
        await once(signal, 'abort');
        await setTimeout(50);
        log.push('wound down');
      },
      rollbackToSavepoint: async () => log.push('undone'),
      prepare: async (id) => log.push(id),
    }),
  });
  const transaction = await client.begin();
  for await (const batch of transaction.execute({ fragment: fragmentOf() })) if (batch) break;
  await transaction.rollbackToSavepoint();
  await transaction.prepare('p1');
  expect(log).toEqual(['wound down', 'undone', 'p1']);
});

test('replicas behind one name share the calls, and one covers for another', async () => {
  const named = (name) => ({ listEntities: async () => [{ name }] });
  const first = await serve(named('a'));
  const port = first.address.split(':')[1];
  await serve(named('b'), { address: `127.0.0.2:${port}` });
  const client = clientOf(`adapters.test:${port}`);
  const answerers = async () =>
    [...(await client.listEntities('c')), ...(await client.listEntities('c'))].map(({ name }) => name).sort();
  await expect.poll(answerers).toEqual(['a', 'b']);
  await first.close();
  expect(await answerers()).toEqual(['b', 'b']);
});

describe('access', () => {
  test.each([undefined, 'wrong', 'right '.repeat(9).trim()])('the token %s is refused', async (token) => {
    const { address } = await serve({}, { token: 'right' });
    await expect(clientOf(address, { token }).describe()).rejects.toEqual(failure('AUTHENTICATION_FAILED'));
    await expect(clientOf(address, { token: 'right' }).describe()).resolves.toBeDefined();
  });

  test('another type of source is refused', async () => {
    const { address } = await serve({});
    await expect(clientOf(address, { type: 'other' }).describe()).rejects.toThrow("type 'test', not 'other'");
  });

  test("TLS checks the adapter's certificate against the name in the address", async () => {
    const directory = mkdtempSync(join(tmpdir(), 'trivium-'));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out certificate';
    execFileSync('openssl', [...request.split(' '), '-subj', '/CN=adapters.test'], { cwd: directory, stdio: 'ignore' });
    const [certificate, key] = ['certificate', 'key'].map((name) => readFileSync(join(directory, name), 'utf8'));
    const port = (await serve({}, { tls: { certificate, key } })).address.split(':')[1];
    const tls = { authority: certificate };
    await expect(clientOf(`adapters.test:${port}`, { tls }).describe()).resolves.toBeDefined();
    await expect(clientOf(`other.test:${port}`, { tls }).describe()).rejects.toEqual(failure('ADAPTER_UNAVAILABLE'));
  });
});
