import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbeddedStore } from '../../apps/cli/src/embedded-store';
import pg from 'pg';

export interface TestPostgres {
  /** The URL of a new, empty database. `options` are those of CREATE DATABASE. */
  createDatabase(options?: string): Promise<string>;
  stop(): Promise<void>;
}

/** Runs SQL with the native driver, and gives the rows of its last statement. */
export async function queryPostgres(url: string, text: string, values?: unknown[]): Promise<unknown[][]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return [await client.query({ text, values, rowMode: 'array' })].flat().at(-1)?.rows ?? [];
  } finally {
    await client.end();
  }
}

async function createDatabase(serverUrl: string, options = ''): Promise<string> {
  const url = new URL(serverUrl);
  url.pathname = `trivium_test_${randomBytes(6).toString('hex')}`;
  await queryPostgres(serverUrl, `CREATE DATABASE ${url.pathname.slice(1)} ${options}`);
  return url.href;
}

function useServer(serverUrl: string): TestPostgres {
  const created: string[] = [];
  return {
    async createDatabase(options) {
      const url = await createDatabase(serverUrl, options);
      created.push(new URL(url).pathname.slice(1));
      return url;
    },
    async stop() {
      for (const name of created) await queryPostgres(serverUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    },
  };
}

export interface PrivatePostgres extends TestPostgres {
  /** Sends SIGKILL to every process of the server. */
  kill(): void;
  /** Stops every process of the server with SIGSTOP, until the function that it gives is called. */
  hang(): () => void;
  restart(): Promise<void>;
}

function signalServer(dataDir: string, signal: NodeJS.Signals): void {
  const server = Number.parseInt(readFileSync(join(dataDir, 'postgres', 'postmaster.pid'), 'utf8'), 10);
  // While it is stopped it starts no process, and one that ends keeps its id.
  process.kill(server, 'SIGSTOP');
  const children = readFileSync(`/proc/${server}/task/${server}/children`, 'utf8').match(/\d+/g) ?? [];
  for (const pid of [...children.map(Number), server]) process.kill(pid, signal);
}

/** A server of the caller's own. */
export async function startPrivatePostgres(): Promise<PrivatePostgres> {
  const dataDir = mkdtempSync(join(tmpdir(), 'trivium-postgres-'));
  let store = await startEmbeddedStore({ dataDir });
  return {
    createDatabase: async (options) => createDatabase(await store.database('postgres'), options),
    kill: () => signalServer(dataDir, 'SIGKILL'),
    hang() {
      signalServer(dataDir, 'SIGSTOP');
      return () => signalServer(dataDir, 'SIGCONT');
    },
    async restart() {
      await store.stop();
      store = await startEmbeddedStore({ dataDir });
    },
    async stop() {
      await store.stop();
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}

/** The server named by TRIVIUM_TEST_POSTGRES_URL, or else an embedded one. */
export async function startPostgres(): Promise<TestPostgres> {
  const url = process.env.TRIVIUM_TEST_POSTGRES_URL;
  return url ? useServer(url) : startPrivatePostgres();
}
