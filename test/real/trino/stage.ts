import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { runProgram } from '../../support/clients';
import { Cluster } from '../../support/cluster';
import { startPostgres } from '../../support/postgres';
import { jdbcCatalog, startTrino } from '../../support/trino';
import { CLI } from '../../support/trivium';

export const GATEWAYS = ['gateway', 'gateway 2'];
export const QUERY_MEMORY_BYTES = 16 << 20;
const ENGINE_BYTES = 64 << 20;

/** Gives each connection to the next gateway's PostgreSQL door, as a load balancer would. */
async function balance(ports: () => number[]) {
  let turn = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const all = ports();
    const door = connect({ host: '127.0.0.1', port: all[turn++ % all.length]!, noDelay: true });
    pipeline(client, door, client, () => undefined);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Runs the script with which Compose and Kubernetes make Trino's user, twice, as they may. */
async function setUp(port: number, url: string) {
  const folder = mkdtempSync(join(tmpdir(), 'trivium-path-'));
  symlinkSync(CLI, join(folder, 'trivium'));
  const script = fileURLToPath(new URL('../../../deploy/trino/set-up.sh', import.meta.url));
  const env = { PATH: `${folder}:${process.env.PATH}`, TRIVIUM_PORT: String(port), TRINO_URL: url };
  for (const password of ["it's old", 'no-grants'])
    await runProgram('sh', [script], { env: { ...env, TRINO_GATEWAY_PASSWORD: password } });
  rmSync(folder, { recursive: true });
}

/** Two gateways, and a Trino of a coordinator and two workers, which is both the source `lake` and their merge engine. */
export async function openStage() {
  const postgres = await startPostgres();
  const urls = { catalog: await postgres.createDatabase(), store: await postgres.createDatabase() };
  const env: NodeJS.ProcessEnv = {
    TRIVIUM_PG_PORT: '0',
    TRIVIUM_QUERY_MEMORY_BYTES: String(QUERY_MEMORY_BYTES),
    TRIVIUM_MERGE_ENGINE: 'lake',
    TRIVIUM_MERGE_ENGINE_BYTES: String(ENGINE_BYTES),
  };
  const cluster = new Cluster(urls, ['postgres', 'trino'], 2, env);
  const doorOf = (name: string) => Number(/^ {2}psql .*:(\d+)/m.exec(cluster.processes.get(name)?.output() ?? '')?.[1]);
  const port = await balance(() => GATEWAYS.map(doorOf).filter(Boolean));
  const catalogs = {
    memory: { 'connector.name': 'memory' },
    tpch: { 'connector.name': 'tpch' },
    gateway: jdbcCatalog(`postgres://trino:no-grants@127.0.0.1:${port}/trivium`),
  };
  const [trino] = await Promise.all([startTrino({ catalogs, workers: 2 }), cluster.start()]);
  const admin = await cluster.connect();
  await setUp(Number(/Prism .*:(\d+)/.exec(cluster.processes.get('gateway')!.output())![1]), trino.url);
  await admin.sql(
    `CREATE SOURCE lake TYPE 'trino' OPTIONS (url '${trino.url}', catalog 'memory', schema 'default', gateway_catalog 'gateway')`,
  );
  return {
    postgres,
    cluster,
    trino,
    admin,
    env,
    doorOf,
    /** The queries of the adapter's that have not ended. */
    running: () =>
      trino.query(
        "SELECT state FROM system.runtime.queries WHERE source = 'trivium' AND state NOT IN ('FINISHED', 'FAILED')",
      ),
    async stop() {
      admin.destroy();
      await Promise.all([cluster.stop(), trino.stop()]);
      await postgres.stop();
    },
  };
}

export type Stage = Awaited<ReturnType<typeof openStage>>;
