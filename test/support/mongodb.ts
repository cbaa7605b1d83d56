import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { condaPrefix } from './conda';
import { launch as launchDaemon } from './daemon';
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
  /** The replica set's name and address. */
  readonly seed: string;
  /** Sends SIGKILL to the server. */
  kill(): void;
  restart(): Promise<void>;
}

type Kill = (files?: 'keep') => Promise<unknown>;

/** Gives the function that kills the server. Its files go too, unless that is told to keep them. */
function launch(name: 'mongod' | 'mongos', port: number, directory: string, more: readonly string[]): Kill {
  const storage = name === 'mongod' ? ['--dbpath', directory, '--wiredTigerCacheSizeGB', '0.5'] : [];
  const parameters = ['enableTestCommands=1', 'diagnosticDataCollectionEnabled=false'];
  const args = [
    ...['--bind_ip', '127.0.0.1', '--port', String(port), '--nounixsocket', ...storage, ...more],
    ...parameters.flatMap((each) => ['--setParameter', each]),
  ];
  return launchDaemon(directory, program(name), args).kill;
}

const newDirectory = (): string => mkdtempSync(join(tmpdir(), 'trivium-mongodb-'));

/** A one-node replica set of the caller's own, with fail points on. */
export async function startPrivateMongo({ name = 'trivium', flags = [] as string[] } = {}): Promise<PrivateMongo> {
  const [port, directory] = [await freePort(), newDirectory()];
  const start = (): Kill => launch('mongod', port, directory, ['--replSet', name, ...flags]);
  let kill = start();
  const mongo = await connect(`mongodb://127.0.0.1:${port}/?directConnection=true`, async () => void (await kill()));
  const admin = mongo.client.db('admin');
  async function elected() {
    while (!(await admin.command({ hello: 1 }).catch(() => undefined))?.isWritablePrimary) await setTimeout(50);
  }
  await admin.command({ replSetInitiate: { _id: name, members: [{ _id: 0, host: `127.0.0.1:${port}` }] } });
  await elected();
  return {
    ...mongo,
    seed: `${name}/127.0.0.1:${port}`,
    kill: () => void kill('keep'),
    async restart() {
      await kill('keep');
      kill = start();
      await elected();
    },
  };
}

/** A `mongos` before the two shards `config` and `second`. */
export async function startShardedMongo(): Promise<TestMongo> {
  const [config, second] = await Promise.all([
    startPrivateMongo({ name: 'first', flags: ['--configsvr'] }),
    startPrivateMongo({ name: 'second', flags: ['--shardsvr'] }),
  ]);
  const port = await freePort();
  const kill = launch('mongos', port, newDirectory(), ['--configdb', config.seed]);
  const mongos = await connect(`mongodb://127.0.0.1:${port}/`, async () => {
    await Promise.all([kill(), config.stop(), second.stop()]);
  });
  await mongos.client.db('admin').command({ transitionFromDedicatedConfigServer: 1 });
  await mongos.client.db('admin').command({ addShard: second.seed });
  return mongos;
}

/** The server named by TRIVIUM_TEST_MONGODB_URL, or else a private one. */
export function startMongo(): Promise<TestMongo> {
  const url = process.env.TRIVIUM_TEST_MONGODB_URL;
  return url ? connect(url) : startPrivateMongo();
}
