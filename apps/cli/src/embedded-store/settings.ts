import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { totalmem } from 'node:os';
import { z } from 'zod';

const HOST = '127.0.0.1';
export const USER = 'trivium';

/** In the data folder. */
export const CLUSTER_FOLDER = 'postgres';
export const ACCESS_FILE = 'postgres.json';

const stored = z.object({ version: z.literal(1), password: z.string(), port: z.number() });

/** How to reach the server. Kept in the data folder, so that a store's URL outlives a restart. */
export type Access = z.infer<typeof stored>;

export const urlOf = ({ password, port }: Access, database: string): string =>
  `postgres://${USER}:${password}@${HOST}:${port}/${encodeURIComponent(database)}`;

export function readAccess(path: string): Access {
  if (!existsSync(path)) return { version: 1, password: randomBytes(24).toString('hex'), port: randomPort() };
  try {
    return stored.parse(JSON.parse(readFileSync(path, 'utf8')));
  } catch (cause) {
    throw new Error(`${path} is unreadable, damaged or from a newer Trivium`, { cause });
  }
}

export function writeAccess(path: string, access: Access): void {
  writeFileSync(`${path}.new`, JSON.stringify(access), { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}

/** Below the range that systems hand to outgoing connections, any of which could otherwise take it between two runs. */
const randomPort = (): number => randomInt(21_000, 32_000);

/** The preferred port if it is free, else another. */
export async function freePort(preferred: number, attempts = 100): Promise<number> {
  const server = createServer();
  try {
    await once(server.listen(preferred, HOST), 'listening');
  } catch (error) {
    if (attempts === 0) throw error;
    return freePort(randomPort(), attempts - 1);
  }
  await once(server.close(), 'close');
  return preferred;
}

export function serverSettings(port: number): Record<string, string | number> {
  const megabytes = Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2 ** 20;
  const share = (fraction: number, most: number): string => `${Math.ceil(Math.min(megabytes * fraction, most))}MB`;
  return {
    port,
    listen_addresses: HOST,
    unix_socket_directories: '',
    max_connections: 300,
    max_prepared_transactions: 300,
    shared_buffers: share(1 / 16, 1024),
    effective_cache_size: share(1 / 2, 65_536),
    work_mem: share(1 / 256, 64),
    maintenance_work_mem: share(1 / 32, 512),
    max_wal_size: '2GB',
    random_page_cost: 1.1,
    // Parallel joins outgrow /dev/shm in a Linux container, and the 4 MB that macOS allows for System V memory.
    dynamic_shared_memory_type: process.platform === 'linux' ? 'sysv' : 'posix',
    // Notices a vanished client in mid-query.
    client_connection_check_interval: '2s',
    // Freshly loaded tables get their statistics sooner.
    autovacuum_naptime: '10s',
    jit: 'off',
    timezone: 'UTC',
    // Statements hold users' data, and their errors reach the client anyway.
    log_min_messages: 'log',
    log_min_error_statement: 'panic',
    log_checkpoints: 'off',
  };
}

/** The embedded server has no TLS, whatever PGSSLMODE and its like ask for in the shell. */
export const withoutTls = (url: string): string =>
  `${url}${url.includes('?') ? '&' : '?'}sslmode=disable&sslnegotiation=postgres&channel_binding=disable`;
