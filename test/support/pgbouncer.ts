import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from './ports';

const CACHE = join(homedir(), '.cache', 'trivium', 'pgbouncer');
const run = promisify(execFile);

/** Unpacks Debian's package, and the libraries that this machine lacks, without installing them. */
async function unpack(): Promise<void> {
  const draft = `${CACHE}.${process.pid}`;
  mkdirSync(draft, { recursive: true });
  const download = async () => {
    const { stdout } = await run('apt-get', ['install', '--simulate', '--no-install-recommends', 'pgbouncer']);
    const libraries = stdout.match(/(?<=^Inst )lib\S+/gm) ?? [];
    await run('apt-get', ['download', 'pgbouncer', ...libraries], { cwd: draft });
  };
  await download().catch(() => run('apt-get', ['update']).then(download));
  for (const name of readdirSync(draft)) await run('dpkg-deb', ['--extract', name, '.'], { cwd: draft });
  renameSync(draft, CACHE);
}

async function command(): Promise<[program: string, env: NodeJS.ProcessEnv]> {
  if (spawnSync('pgbouncer', ['--version']).status === 0) return ['pgbouncer', process.env];
  if (!existsSync(CACHE)) await unpack();
  const folders = ['usr/lib', 'lib'].map((name) => join(CACHE, name)).filter(existsSync);
  const libraries = folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  return [join(CACHE, 'usr/sbin/pgbouncer'), { LD_LIBRARY_PATH: libraries.join(':') }];
}

/** Real PgBouncer in transaction mode, before one database. */
export async function startPgBouncer(
  databaseUrl: string,
  poolSize: number,
): Promise<{ url: string; stop(): Promise<void> }> {
  const [program, env] = await command();
  const url = new URL(databaseUrl);
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'trivium-pgbouncer-')), await freePort()];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'users'), `"${url.username}" "${decodeURIComponent(url.password)}"\n`);
  const settings = [
    '[databases]',
    `* = host=${url.hostname} port=${url.port || 5432}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = scram-sha-256',
    `auth_file = ${join(folder, 'users')}`,
    'pool_mode = transaction',
    `default_pool_size = ${poolSize}`,
  ];
  writeFileSync(join(folder, 'settings.ini'), settings.join('\n'));

  const child = spawn(program, [...(process.getuid?.() === 0 ? ['--user=nobody'] : []), join(folder, 'settings.ini')], {
    env,
  });
  process.once('exit', () => child.kill());
  const exited = once(child, 'close');
  let log = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => (log += chunk).includes('process up') && resolve(undefined));
    exited.then(() => reject(new Error(`PgBouncer did not start:\n${log}`)), reject);
  });
  url.host = `127.0.0.1:${port}`;
  return {
    url: url.href,
    async stop() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
