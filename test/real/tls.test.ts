import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { request } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { credentials } from '@grpc/grpc-js';
import { ProtoInterfaceClient } from '@trivium/protocol/prism-grpc';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { runProgram } from '../support/clients';
import { postgresProgram } from '../support/debian-postgres';
import { queryPostgres } from '../support/postgres';
import { plain, spawnCli, startTrivium } from '../support/trivium';

const folder = mkdtempSync(join(tmpdir(), 'trivium-tls-'));
const [certificate, key] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];
let trivium, adapter, ca;

beforeAll(async () => {
  const selfSigned = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost';
  const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  await runProgram('openssl', [...selfSigned.split(' '), ...names, '-out', certificate, '-keyout', key]);
  ca = readFileSync(certificate);
  const identity = ['--tls-cert', certificate, '--tls-key', key];
  adapter = spawnCli(['adapter', 'postgres', '--port', '0', '--token', 'token', ...identity]);
  await adapter.waitFor(/ready at .*\n/);
  const port = /:(\d+)\n/.exec(adapter.output())[1];
  const remote = ['--adapters', `postgres=localhost:${port}`, '--adapter-token', 'token', '--adapter-ca', certificate];
  trivium = await startTrivium({ args: [...identity, ...remote, '--grpc-port', '0'], login: { tls: { ca } } });
});
afterAll(async () => {
  await adapter?.stop();
  await trivium?.stop();
  rmSync(folder, { recursive: true });
});

it('carries Prism to the gateway, and the statement on to the adapter', async () => {
  await trivium.client.batch(['CREATE TABLE t (n INTEGER)', 'INSERT INTO t VALUES (7)']);
  expect(plain(await trivium.client.sql('SELECT n FROM t'))).toEqual([[7]]);
  const query = spawnCli([
    'query',
    '--port',
    String(trivium.port),
    '--tls-ca',
    certificate,
    '--format',
    'csv',
    'SELECT n FROM t',
  ]);
  expect([await query.exited, query.output()]).toEqual([0, 'n\n7\n']);
});

it('carries the PostgreSQL door, which takes nothing else', async () => {
  const url = `${trivium.pgUrl()}?sslmode=verify-full&sslrootcert=${certificate}`;
  const printed = await runProgram(await postgresProgram('psql'), ['-XAt', url, '-c', 'SELECT 6 * 7']);
  expect(printed).toBe('42\n');
  await expect(queryPostgres(trivium.pgUrl(), 'SELECT 1')).rejects.toMatchObject({ code: '28000' });
});

it('turns away a client without TLS, and is refused by one that does not trust it', async () => {
  await expect(trivium.connect({ tls: false })).rejects.toMatchObject({ code: 'CONNECTION_FAILED' });
  await expect(trivium.connect({ tls: true })).rejects.toThrow(/self-signed/);
});

it('carries Avatica', async () => {
  const post = request(`https://127.0.0.1:${trivium.httpPort}/avatica`, { method: 'POST', auth: 'pa:', ca });
  const [response] = await once(post.end('{"request": "openConnection", "connectionId": "secure"}'), 'response');
  expect(response.resume().statusCode).toBe(200);
});

it('carries gRPC', async () => {
  const client = new ProtoInterfaceClient(`localhost:${trivium.grpcPort}`, credentials.createSsl(ca));
  const login = { majorApiVersion: 2, minorApiVersion: 0, clientUuid: 'secure', username: 'pa', password: '' };
  expect(await promisify(client.connect.bind(client))(login)).toMatchObject({ isCompatible: true });
  client.close();
});
