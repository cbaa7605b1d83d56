import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { connect, type ConnectOptions, type PrismClient } from '@trivium/prism-client';
import { queryPostgres } from './postgres';

export { plain, sorted } from './plain';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** The built command as a process. */
export interface CliProcess {
  readonly child: ChildProcess;
  /** Its exit code, or null after a signal. */
  readonly exited: Promise<number | null>;
  /** Standard output and standard error so far. */
  output(): string;
  /** Fails, with the output, if the process ends first. */
  waitFor(pattern: RegExp): Promise<void>;
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

const running = new Set<ChildProcess>();
process.once('exit', () => running.forEach((child) => child.kill('SIGKILL')));

export const spawnCli = (args: readonly string[], env: NodeJS.ProcessEnv = {}, cwd?: string): CliProcess =>
  spawnProgram(process.execPath, [CLI, ...args], env, cwd);

export function spawnProgram(
  command: string,
  args: readonly string[],
  env: NodeJS.ProcessEnv = {},
  cwd?: string,
): CliProcess {
  const child = spawn(command, args, { env: { ...process.env, ...env }, cwd });
  running.add(child);
  let output = '';
  const streams = [child.stdout, child.stderr];
  for (const stream of streams) stream.setEncoding('utf8').on('data', (chunk) => (output += chunk));
  const exited = once(child, 'close').then(() => (running.delete(child), child.exitCode));
  return {
    child,
    exited,
    output: () => output,
    waitFor: (pattern) =>
      new Promise((resolve, reject) => {
        const check = () => pattern.test(output) && (streams.forEach((stream) => stream.off('data', check)), resolve());
        for (const stream of streams) stream.on('data', check);
        check();
        void exited.then((code) => reject(new Error(`${args.slice(0, 2).join(' ')} ended with ${code}:\n${output}`)));
      }),
    stop: (signal = 'SIGTERM') => (child.kill(signal), exited),
  };
}

export interface TriviumOptions {
  /** More flags for `trivium start`. They win over the defaults here. */
  readonly args?: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
  /** What `client` and `connect` start from, such as the password that `args` gives `pa`. */
  readonly login?: ConnectOptions;
  /** Another build's command, in place of this one's. */
  readonly cli?: string;
}

/** The built product, on free ports and a temporary folder. */
export class Trivium {
  readonly folder = mkdtempSync(join(tmpdir(), 'trivium-test-'));
  readonly dataDir = join(this.folder, 'data');
  /** The ports, the process and `client` change with each restart. */
  port = 0;
  httpPort = 0;
  /** With `--grpc-port 0`. */
  grpcPort = 0;
  pgPort = 0;
  client!: PrismClient;
  process!: CliProcess;
  private readonly clients: PrismClient[] = [];

  constructor(private options: TriviumOptions) {}

  get pid(): number {
    return this.process.child.pid!;
  }

  output(): string {
    return this.process.output();
  }

  async start(): Promise<this> {
    const { args = [], env, cli = CLI } = this.options;
    const defaults = ['--port', '0', '--http-port', '0', '--socket', 'none', '--data-dir', this.dataDir];
    // The first release has no PostgreSQL door.
    if (cli === CLI) defaults.push('--pg-port', '0');
    this.process = spawnProgram(process.execPath, [cli, 'start', ...defaults, ...args], env);
    await this.process.waitFor(/Trivium is ready[^]*\/avatica\n/);
    const portOf = (name: string) =>
      Number(new RegExp(`^  ${name} .*:(\\d+)(/trivium)?$`, 'm').exec(this.output())?.[1] ?? 0);
    [this.port, this.httpPort, this.grpcPort] = [portOf('Prism'), portOf('Console'), portOf('gRPC')];
    this.pgPort = portOf('psql');
    this.client = await this.connect();
    return this;
  }

  /** Where a PostgreSQL client connects. */
  pgUrl(login = 'pa'): string {
    return `postgres://${login}@127.0.0.1:${this.pgPort}/trivium`;
  }

  /** Another connection. `stop` closes it. */
  async connect(options: ConnectOptions = {}): Promise<PrismClient> {
    const client = await connect({ port: this.port, ...this.options.login, ...options });
    this.clients.push(client);
    return client;
  }

  /** The URL of a database on the product's own embedded PostgreSQL, which is created if it is absent. */
  async databaseUrl(name: string): Promise<string> {
    const { password, port } = JSON.parse(readFileSync(join(this.dataDir, 'postgres.json'), 'utf8'));
    const urlOf = (database: string) => `postgres://trivium:${password}@127.0.0.1:${port}/${database}`;
    const found = await queryPostgres(urlOf('postgres'), 'SELECT 1 FROM pg_database WHERE datname = $1', [name]);
    if (found.length === 0) await queryPostgres(urlOf('postgres'), `CREATE DATABASE "${name}"`);
    return urlOf(name);
  }

  /** Ends the process, if it still runs, and starts another on the same folder. */
  async restart(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    await this.halt(signal);
    await this.start();
  }

  /** Restarts as this build, on the folder that another build has written. */
  async upgrade(signal?: NodeJS.Signals): Promise<void> {
    this.options = { ...this.options, cli: CLI };
    await this.restart(signal);
  }

  async stop(): Promise<void> {
    await this.halt('SIGTERM');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 10 });
  }

  private async halt(signal: NodeJS.Signals): Promise<void> {
    const exited = this.process.stop(signal);
    for (const client of this.clients.splice(0)) client.destroy();
    await exited;
  }
}

export const startTrivium = (options: TriviumOptions = {}): Promise<Trivium> => new Trivium(options).start();
