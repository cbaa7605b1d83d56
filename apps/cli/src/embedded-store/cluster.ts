import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Account, handOver } from './account';
import { serverSettings, USER } from './settings';

export interface Cluster {
  readonly folder: string;
  readonly binaries: string;
  readonly account: Account;
}

/** A start that failed for a reason that passes: a previous server is still leaving, or the port was just taken. */
export class BusyError extends Error {}

/**
 * Runs a program of PostgreSQL's inside the cluster's folder. A borrowed account may be locked out of the folders above,
 * so it is given a path that does not lead through them.
 */
function launch(
  { folder, binaries, account }: Cluster,
  script: string,
  [program = '', ...args]: readonly string[],
): ChildProcessWithoutNullStreams {
  const isBorrowed = account.uid !== undefined && process.platform === 'linux';
  const child = spawn('/bin/sh', ['-c', script, 'sh', join(binaries, program), ...args], {
    ...account,
    cwd: folder,
    env: { PATH: '/usr/bin:/bin', LC_ALL: 'C', PGDATA: isBorrowed ? '/proc/self/cwd' : folder },
    // Ctrl-C is for the launcher, which stops the server last.
    detached: true,
  });
  child.stdout.resume();
  // An early exit is reported by its status, not by the broken pipe.
  child.stdin.on('error', () => undefined);
  return child;
}

function complaintIn(log: string): string {
  const lines = log.trim().split('\n');
  return /(?:FATAL|PANIC|error): +(.*)/.exec(log)?.[1] ?? lines.at(-1) ?? '';
}

/** Builds the cluster under another name first, so that an interrupted first start leaves no half of one. */
export async function initialise(cluster: Cluster, password: string): Promise<void> {
  const draft = `${cluster.folder}.new`;
  rmSync(draft, { recursive: true, force: true, maxRetries: 10 });
  mkdirSync(draft, { mode: 0o700 });
  handOver(draft, cluster.account);
  const child = launch({ ...cluster, folder: draft }, 'cat | "$@"', [
    'initdb',
    `--username=${USER}`,
    '--pwfile=/dev/stdin',
    '--auth=scram-sha-256',
    // Stretching protects guessable passwords. This one is random, and every connection would pay.
    '--set=scram_iterations=16',
    '--encoding=UTF8',
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
  ]);
  let log = '';
  child.stderr.on('data', (chunk) => (log += String(chunk)));
  child.stdin.end(`${password}\n`);
  await once(child, 'close');
  if (child.exitCode !== 0) throw new Error(`PostgreSQL could not set it up: ${complaintIn(log)}`);
  renameSync(draft, cluster.folder);
}

function isServerProcess(pidFile: string): boolean {
  try {
    const pid = Number.parseInt(readFileSync(pidFile, 'utf8'), 10);
    if (process.platform !== 'linux') return pid > 0 && process.kill(pid, 0);
    return /^\d+ \(postgres\) [^Z]/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/**
 * The server of a killed launcher may still be shutting down. Once it is gone its pid file goes too, as PostgreSQL would
 * take any process with that id for a server: a zombie, or a stranger after a reboot.
 */
export function checkVacant({ folder }: Cluster): void {
  const pidFile = join(folder, 'postmaster.pid');
  if (isServerProcess(pidFile)) throw new BusyError('a PostgreSQL server is still running on it');
  rmSync(pidFile, { force: true });
}

/** Standard input closes when the launcher ends, however it ends. The watcher then asks for a fast shutdown. */
const WATCHED = 'exec 3<&0; (read -r _ <&3; kill -INT $$) >/dev/null 2>&1 & exec "$@" 3<&- </dev/null';

export interface Server {
  /** Resolves when its main process ends, for whatever reason. */
  readonly exited: Promise<unknown>;
  stop(): Promise<void>;
}

/** Resolves once the server accepts connections. */
export async function serve(cluster: Cluster, port: number): Promise<Server> {
  handOver(cluster.folder, cluster.account);
  chmodSync(cluster.folder, 0o700);
  const settings = Object.entries(serverSettings(port)).map(([name, value]) => `--${name}=${value}`);
  const child = launch(cluster, WATCHED, ['postgres', ...settings]);
  const exited = new Promise((resolve) => child.once('exit', resolve));
  const ended = once(child, 'close');

  let log = '';
  const ready = new Promise<boolean>((resolve) => {
    child.stderr.on('data', (chunk) => {
      log = (log + String(chunk)).slice(-8192);
      if (log.includes('ready to accept connections')) resolve(true);
    });
  });
  if (!(await Promise.race([ready, ended.then(() => false)]))) {
    const Failure = /already exists|still in use|could not bind/.test(log) ? BusyError : Error;
    throw new Failure(`PostgreSQL did not start: ${complaintIn(log)}`);
  }
  return {
    exited,
    async stop() {
      child.stdin.end();
      await ended;
    },
  };
}
