import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { condaPrefix } from './conda';
import { freePort } from './ports';

export interface TestMongo {
  /** The address of one database, as `CREATE SOURCE ... TYPE 'mongodb'` takes it. */
  url(database: string): string;
  /** The native driver, for loading data and checking results. */
  readonly client: MongoClient;
  stop(): Promise<void>;
}

const program = (name: 'mongod' | 'mongos'): string => join(condaPrefix('mongodb=8.0'), 'bin', name);

async function connect(serverUrl: string, stopServer?: () => Promise<void>): Promise<TestMongo> {
  const client = await MongoClient.connect(serverUrl, { serverSelectionTimeoutMS: 60_000 });
  return {
    client,
    url: (database) => serverUrl.replace(/^(\w[\w+]*:\/\/[^/?]*)[^?]*/, (_, server) => `${server}/${database}`),
    async stop() {
      await client.close();
      await stopServer?.();
    },
  };
}

export interface PrivateMongo extends TestMongo {
  /** Sends SIGKILL to the server. */
  kill(): void;
  restart(): Promise<void>;
}

/** Gives the function that kills the server. Its files go too, unless that is told to keep them. */
function launch(port: number, directory: string): (files?: 'keep') => Promise<unknown> {
  const flags = `--bind_ip 127.0.0.1 --port ${port} --replSet trivium --nounixsocket --wiredTigerCacheSizeGB 0.5`;
  const parameters = ['enableTestCommands=1', 'diagnosticDataCollectionEnabled=false'];
  const args = [...flags.split(' '), '--dbpath', directory, ...parameters.flatMap((each) => ['--setParameter', each])];
  // The shell ends the server when its input closes, which it does however this process ends.
  const script = '"$@" & read -r files; kill -9 $!; wait; [ "$files" = keep ] || rm -rf "$0"';
  const server = spawn('sh', ['-c', script, directory, program('mongod'), ...args], {
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const exited = once(server, 'exit');
  return (files) => (server.stdin.writable && server.stdin.end(files), exited);
}

/** A one-node replica set of the caller's own, with fail points on. */
export async function startPrivateMongo(): Promise<PrivateMongo> {
  const [port, directory] = [await freePort(), mkdtempSync(join(tmpdir(), 'trivium-mongodb-'))];
  let kill = launch(port, directory);
  const mongo = await connect(`mongodb://127.0.0.1:${port}/?directConnection=true`, async () => void (await kill()));
  const admin = mongo.client.db('admin');
  async function elected() {
    while (!(await admin.command({ hello: 1 }).catch(() => undefined))?.isWritablePrimary) await setTimeout(50);
  }
  await admin.command({ replSetInitiate: { _id: 'trivium', members: [{ _id: 0, host: `127.0.0.1:${port}` }] } });
  await elected();
  return {
    ...mongo,
    kill: () => void kill('keep'),
    async restart() {
      await kill('keep');
      kill = launch(port, directory);
      await elected();
    },
  };
}

/** The server named by TRIVIUM_TEST_MONGODB_URL, or else a private one. */
export function startMongo(): Promise<TestMongo> {
  const url = process.env.TRIVIUM_TEST_MONGODB_URL;
  return url ? connect(url) : startPrivateMongo();
}
