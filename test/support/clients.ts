import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const CACHE = join(homedir(), '.cache', 'trivium', 'clients');

/** Fails with everything that the program printed. */
export async function runProgram(
  command: string,
  args: readonly string[],
  { input = '', env = {}, cwd }: { input?: string; env?: NodeJS.ProcessEnv; cwd?: string } = {},
): Promise<string> {
  const running = promisify(execFile)(command, args, { env: { ...process.env, ...env }, cwd, maxBuffer: 2 ** 26 });
  running.child.stdin?.on('error', () => undefined).end(input);
  const { stdout } = await running.catch((error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)));
  return stdout;
}

/** A folder that `fill` fills once. Test files that race for it each fill their own, and the first one stays. */
export async function installed(name: string, fill: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = join(CACHE, name.replace(/[^\w.]+/g, '-'));
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(join(CACHE, 'draft-'));
  try {
    await fill(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Each client gets its own folder, as they need different versions of protobuf. */
const pythonClients = {
  polypheny: 'polypheny==1.0.0',
  phoenixdb: 'phoenixdb==1.2.2',
  grpc: 'grpcio-tools==1.76.0',
  duckdb: 'duckdb==1.5.5 duckdb-extension-postgres-scanner==1.5.5',
  postgres: 'psycopg[binary]==3.3.11 asyncpg==0.32.0 sqlalchemy==2.1.10 pandas==3.1.2',
  // Superset imports cachetools without asking for it, and later versions of flask-caching break it.
  superset: 'apache-superset==6.1.0 cachetools==8.0.5 flask-caching==2.3.1 psycopg2-binary==2.9.13',
};

export async function installFromDebian(name: string): Promise<void> {
  const aptGet = (...args: string[]) => runProgram('apt-get', ['-o', 'DPkg::Lock::Timeout=200', '-q', '-y', ...args]);
  await aptGet('update');
  await aptGet('install', '--no-install-recommends', name);
}

/** The Chromium on the PATH, or else Debian's. */
export function chromiumPath(): Promise<string> {
  const find = async () => (await runProgram('sh', ['-c', 'command -v chromium'])).trim();
  return find().catch(() => installFromDebian('chromium').then(find));
}

/** The PYTHONPATH that holds one unmodified client from PyPI. */
export async function pythonPath(client: keyof typeof pythonClients): Promise<string> {
  const version = await runProgram('python3', ['-c', 'import sys; print(sys.implementation.cache_tag, end="")']);
  return installed(`${pythonClients[client]}-${version}`, async (folder) => {
    // phoenixdb needs gssapi, which is compiled against these headers.
    if (client === 'phoenixdb' && !existsSync('/usr/bin/krb5-config')) await installFromDebian('libkrb5-dev');
    await runProgram('python3', [
      '-m',
      'pip',
      'install',
      '-q',
      '--no-compile',
      '-t',
      folder,
      ...pythonClients[client].split(' '),
    ]);
  });
}

/** Runs Python with one unmodified client from PyPI. */
export async function runPython(
  client: keyof typeof pythonClients,
  args: readonly string[],
  options: { input?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<string> {
  return runProgram('python3', args, {
    ...options,
    env: { PYTHONPATH: await pythonPath(client), PYTHONPYCACHEPREFIX: join(CACHE, 'bytecode'), ...options.env },
  });
}

/** Maven Central does not have the Polypheny driver 2.3. Both versions speak API 1.9. */
const javaClients = {
  polypheny: ['org.polypheny:polypheny-jdbc-driver:2.2'],
  avatica: ['org.apache.calcite.avatica:avatica:1.28.0', 'org.slf4j:slf4j-api:2.0.9'],
  calcite: ['org.apache.calcite:calcite-core:1.42.0', 'org.postgresql:postgresql:42.7.13'],
  postgres: ['org.postgresql:postgresql:42.7.13'],
};

/** The class path that holds one unmodified JDBC driver from Maven. */
export async function classPath(client: keyof typeof javaClients): Promise<string> {
  const jars = await installed(javaClients[client].join(), async (folder) => {
    const dependencies = javaClients[client].map((name) =>
      name.replace(
        /(.*):(.*):(.*)/,
        '<dependency><groupId>$1</groupId><artifactId>$2</artifactId><version>$3</version></dependency>',
      ),
    );
    writeFileSync(
      join(folder, 'pom.xml'),
      `<project><modelVersion>4.0.0</modelVersion><groupId>trivium</groupId><artifactId>client</artifactId>
       <version>1</version><dependencies>${dependencies.join('')}</dependencies></project>`,
    );
    await runProgram('mvn', ['-B', '-q', 'dependency:copy-dependencies', '-DoutputDirectory=.'], { cwd: folder });
  });
  return join(jars, '*');
}

/** Runs a Java source file with one of those drivers. */
export async function runJava(
  client: keyof typeof javaClients,
  args: readonly string[],
  input?: string,
): Promise<string> {
  const jvm = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Duser.timezone=UTC', '-Dfile.encoding=UTF-8'];
  return runProgram('java', [...jvm, '-cp', await classPath(client), ...args], { input });
}

const PGX = 'github.com/jackc/pgx/v5';

/** Runs a Go source file with an unmodified pgx. */
export async function runGo(file: string, args: readonly string[]): Promise<string> {
  const module = await installed('pgx-5.13.0', async (cwd) => {
    await runProgram('go', ['mod', 'init', 'client'], { cwd });
    await runProgram('go', ['get', `${PGX}@v5.13.0`], { cwd });
  });
  return runProgram('go', ['run', '-mod=mod', file, ...args], { cwd: module });
}
