import { accessSync, constants, existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, TriviumError } from '@trivium/errors';
import pg from 'pg';
import { serverAccount } from './account';
import { locateBinaries } from './binaries';
import { BusyError, checkVacant, type Cluster, initialise, serve, type Server } from './cluster';
import { lockFolder } from './folder-lock';
import {
  type Access,
  ACCESS_FILE,
  CLUSTER_FOLDER,
  freePort,
  readAccess,
  urlOf,
  writeAccess,
  withoutTls,
} from './settings';
import { supervise } from './supervise';

export interface EmbeddedStore {
  /** The URL of a database, which is created if it is absent. It holds the password. */
  database(name: string): Promise<string>;
  /** With `restarts`: rejects if the server has died and cannot be started again. */
  readonly failed?: Promise<void>;
  stop(): Promise<void>;
}

interface StoreOptions {
  readonly dataDir: string;
  /** Start the server again whenever it dies. */
  readonly restarts?: boolean;
}

const BUSY_WAIT_MILLIS = 30_000;

async function ensureDatabase(access: Access, name: string): Promise<string> {
  const client = new pg.Client(withoutTls(urlOf(access, 'postgres')));
  await client.connect();
  try {
    await client.query('SELECT pg_advisory_lock(hashtext($1))', [name]);
    const { rowCount } = await client.query('SELECT FROM pg_database WHERE datname = $1', [name]);
    if (rowCount === 0) await client.query(`CREATE DATABASE ${pg.escapeIdentifier(name)}`);
  } finally {
    await client.end();
  }
  return urlOf(access, name);
}

async function startServer({ dataDir, restarts }: StoreOptions): Promise<EmbeddedStore> {
  const account = serverAccount();
  const cluster: Cluster = { folder: join(dataDir, CLUSTER_FOLDER), binaries: locateBinaries(account), account };
  const accessFile = join(dataDir, ACCESS_FILE);
  const isNew = !existsSync(cluster.folder);
  if (!isNew && !existsSync(accessFile)) throw new Error(`${accessFile}, which holds the store's password, is missing`);
  const saved = readAccess(accessFile);
  if (isNew) {
    writeAccess(accessFile, saved);
    await initialise(cluster, saved.password);
  }

  for (const deadline = Date.now() + BUSY_WAIT_MILLIS; ; await sleep(100)) {
    try {
      checkVacant(cluster);
      const access = { ...saved, port: await freePort(saved.port) };
      const server = await serve(cluster, access.port);
      if (access.port !== saved.port) writeAccess(accessFile, access);
      // On the same port, because the gateway and the adapters hold its URL.
      const restart = async (): Promise<Server> => {
        checkVacant(cluster);
        return serve(cluster, access.port);
      };
      return { ...(restarts ? supervise(server, restart) : server), database: (name) => ensureDatabase(access, name) };
    } catch (error) {
      if (!(error instanceof BusyError) || Date.now() > deadline) throw error;
    }
  }
}

/** Runs a private PostgreSQL server on the folder, until `stop` or the end of this process. */
export async function startEmbeddedStore(options: StoreOptions): Promise<EmbeddedStore> {
  const dataDir = resolve(options.dataDir);
  let unlock: (() => void) | undefined;
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    accessSync(dataDir, constants.W_OK);
    unlock = await lockFolder(dataDir);
    const server = await startServer({ ...options, dataDir });
    return { ...server, stop: () => server.stop().finally(unlock) };
  } catch (cause) {
    unlock?.();
    throw new TriviumError('INVALID_CONFIGURATION', `Cannot use the data folder ${dataDir}: ${messageOf(cause)}.`, {
      cause,
    });
  }
}
