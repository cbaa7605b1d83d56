import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { condaPrefix } from './conda';
import { type Daemon, launch } from './daemon';
import { freePort } from './ports';

type Properties = Readonly<Record<string, string | number | boolean>>;

export interface TrinoOptions {
  /** Each catalog's properties, by its name. */
  readonly catalogs: Readonly<Record<string, Properties>>;
  /** Without any, the coordinator does the work itself. */
  readonly workers?: number;
  /** For each node. */
  readonly heapMegabytes?: number;
  /** Leaves the JVM's optimising compiler on, which pays only in a long run. */
  readonly atFullSpeed?: boolean;
}

export interface TestTrino {
  readonly url: string;
  /** Every row of a statement, as Trino's JSON has them. */
  query(sql: string, defaults?: { catalog?: string; schema?: string }): Promise<unknown[][]>;
  killWorker(index: number): Promise<unknown>;
  stop(): Promise<void>;
}

/** Trino's own connector to a database at a `postgres://` or `mysql://` URL. */
export function jdbcCatalog(url: string): Properties {
  const { protocol, host, pathname, username, password } = new URL(url);
  const connector = protocol === 'mysql:' ? 'mysql' : 'postgresql';
  return {
    'connector.name': connector,
    'connection-url': `jdbc:${connector}://${host}${connector === 'mysql' ? '' : pathname}`,
    'connection-user': decodeURIComponent(username),
    ...(password && { 'connection-password': decodeURIComponent(password) }),
  };
}

function writeProperties(path: string, properties: Properties): void {
  const lines = Object.entries(properties).map(([name, value]) => `${name}=${value}\n`);
  writeFileSync(path, lines.join(''));
}

function startNode(id: string, port: number, role: Properties, options: TrinoOptions): Daemon {
  const { catalogs, heapMegabytes = 1024, atFullSpeed } = options;
  const prefix = condaPrefix('trino-server=434');
  const home = join(prefix, 'opt/trino-server');
  const folder = mkdtempSync(join(tmpdir(), 'trivium-trino-'));
  mkdirSync(join(folder, 'etc/catalog'), { recursive: true });
  for (const [name, properties] of Object.entries(catalogs))
    writeProperties(join(folder, `etc/catalog/${name}.properties`), properties);
  // Loading all of its plug-ins would take most of the start.
  mkdirSync(join(folder, 'plugin'));
  for (const connector of new Set(Object.values(catalogs).map((each) => String(each['connector.name']))))
    symlinkSync(join(home, 'plugin', connector), join(folder, 'plugin', connector));
  writeProperties(join(folder, 'etc/config.properties'), {
    ...role,
    'node.id': id,
    'node.environment': 'test',
    'node.bind-ip': '127.0.0.1',
    'node.internal-address': '127.0.0.1',
    'http-server.http.port': port,
    'http-server.log.enabled': false,
    'query.max-memory-per-node': `${Math.floor(heapMegabytes * 0.6)}MB`,
    'memory.heap-headroom-per-node': `${Math.floor(heapMegabytes * 0.3)}MB`,
    'query.remote-task.max-error-duration': '10s',
  });
  const jvm = [
    ...[`-Xmx${heapMegabytes}m`, '-XX:+ExitOnOutOfMemoryError', '-Djdk.attach.allowAttachSelf=true'],
    ...['-Dfile.encoding=UTF-8', '-Duser.timezone=UTC', '-Dconfig=etc/config.properties'],
    ...(atFullSpeed ? [] : ['-XX:TieredStopAtLevel=1']),
  ];
  return launch(folder, join(prefix, 'bin/java'), [...jvm, '-cp', join(home, 'lib/*'), 'io.trino.server.TrinoServer']);
}

async function query(url: string, sql: string, { catalog = '', schema = '' } = {}): Promise<unknown[][]> {
  const headers = { 'X-Trino-User': 'test', 'X-Trino-Catalog': catalog, 'X-Trino-Schema': schema };
  const rows: unknown[][] = [];
  let response = await fetch(`${url}/v1/statement`, { method: 'POST', headers, body: sql });
  for (;;) {
    if (!response.ok) throw new Error(`Trino answered ${response.status}: ${await response.text()}`);
    const page = await response.json();
    if (page.error) throw new Error(page.error.message);
    for (const row of page.data ?? []) rows.push(row);
    if (!page.nextUri) return rows;
    response = await fetch(page.nextUri, { headers });
  }
}

/** A Trino cluster from conda-forge, on loopback. It is ready once every node takes work. */
export async function startTrino(options: TrinoOptions): Promise<TestTrino> {
  const { workers: count = 0 } = options;
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const leading = { coordinator: true, 'discovery.uri': url, 'node-scheduler.include-coordinator': count === 0 };
  // A lone node lists itself as active before it takes the work of any catalog, so it gets one to be tried on.
  const catalogs = count === 0 ? { ...options.catalogs, probe: { 'connector.name': 'tpch' } } : options.catalogs;
  const coordinator = startNode('coordinator', port, leading, { ...options, catalogs });
  const workers: Daemon[] = [];
  for (let index = 0; index < count; index++)
    workers.push(startNode(`worker-${index}`, await freePort(), { coordinator: false, 'discovery.uri': url }, options));
  // It answers "No nodes available" for some seconds after it has started.
  await coordinator.until(async () => {
    const nodes = await query(url, "SELECT node_id FROM system.runtime.nodes WHERE state = 'active'");
    if (nodes.length <= count) throw new Error('A worker is still starting.');
    await query(url, 'SELECT count(*) FROM system.runtime.tasks');
    if (count === 0) await query(url, 'SELECT count(*) FROM probe.tiny.nation');
  });
  return {
    url,
    query: (sql, defaults) => query(url, sql, defaults),
    killWorker: (index) => workers[index]!.kill(),
    stop: async () => void (await Promise.all([coordinator, ...workers].map((node) => node.kill()))),
  };
}
