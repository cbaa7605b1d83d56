import { once } from 'node:events';
import { lstat, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { connectMethod, keepaliveOptions, transportOptions } from '@trivium/adapter-protocol';
import { messageOf, TriviumError } from '@trivium/errors';
import type { AdapterServer } from '@trivium/protocol/adapter';
import { HealthService } from '@trivium/protocol/health';
import { startTracing } from '@trivium/telemetry';
import type { Adapter } from './adapter';
import { requireToken } from './authentication';
import { Registry } from './das/registry';
import { addDasServices } from './das/services';
import { Connection } from './extension/connection';
import { Turns } from './extension/turns';
import { healthService } from './health';
import { OpenSources } from './open-sources';

export interface ServeOptions {
  /** `host:port`, where port 0 picks a free one, or `unix:/path`. */
  readonly address: string;
  /** Without one, anyone who can reach the address can use the adapter. */
  readonly token?: string;
  /** PEM text. */
  readonly tls?: { readonly certificate: string; readonly key: string };
}

export interface RunningAdapter {
  readonly address: string;
  /** Gives running calls and open transactions a few seconds to end, then ends them and closes every source. */
  close(): Promise<void>;
}

const DRAIN_MILLIS = 5000;

export async function serveAdapter(adapter: Adapter, options: ServeOptions): Promise<RunningAdapter> {
  const tracing = await startTracing(`trivium-adapter-${adapter.type}`);
  const interceptors = options.token === undefined ? [] : [requireToken(options.token)];
  const server = new Server({ ...transportOptions, ...keepaliveOptions, interceptors });
  const sources = new OpenSources(adapter);
  const registry = new Registry(sources);
  const connections = new Set<Connection>();
  const turns = new Turns();
  const stopping = new AbortController();

  server.addService(HealthService, healthService(stopping.signal));
  addDasServices(server, registry, stopping.signal);
  server.addService({ connect: connectMethod }, {
    connect(stream) {
      const connection = new Connection(stream, sources, turns);
      connections.add(connection);
      void connection.closed.then(() => connections.delete(connection));
    },
  } satisfies AdapterServer);

  return {
    address: await listen(server, options),
    async close() {
      stopping.abort();
      const impatience = setTimeout(() => server.forceShutdown(), DRAIN_MILLIS);
      const stopped = new Promise((resolve) => server.tryShutdown(resolve));
      await Promise.all([stopped, ...[...connections].map((connection) => connection.drain())]);
      clearTimeout(impatience);
      await registry.close();
      await tracing.close();
    },
  };
}

async function listen(server: Server, { address, tls }: ServeOptions): Promise<string> {
  const isSocket = address.startsWith('unix:');
  try {
    if (isSocket) await removeIfStale(address.slice('unix:'.length));
    const credentials = tls
      ? ServerCredentials.createSsl(null, [
          { cert_chain: Buffer.from(tls.certificate), private_key: Buffer.from(tls.key) },
        ])
      : ServerCredentials.createInsecure();
    const port = await promisify(server.bindAsync.bind(server))(address, credentials);
    return isSocket ? address : address.replace(/:\d+$/, `:${port}`);
  } catch (error) {
    throw new TriviumError('INVALID_CONFIGURATION', `The adapter cannot listen on ${address}: ${messageOf(error)}`);
  }
}

/** A killed adapter leaves its socket file behind. */
async function removeIfStale(path: string): Promise<void> {
  if (!(await lstat(path).catch(() => undefined))?.isSocket()) return;
  const probe = connect(path);
  await once(probe, 'connect').then(
    () => probe.destroy(),
    () => rm(path),
  );
}
