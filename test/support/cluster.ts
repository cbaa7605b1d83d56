import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, type ConnectOptions, type PrismClient } from '@trivium/prism-client';
import { type CliProcess, spawnCli } from './trivium';

const TOKEN = 'the token of this test';
const REPLICAS_NAME = 'adapters.test';

/**
 * Gateways and adapters as separate processes, as they are deployed, each of which can be killed and started again.
 * They are named `gateway` and by their types, and further replicas `gateway 2` and so on.
 */
export class Cluster {
  readonly processes = new Map<string, CliProcess>();
  private readonly ports = new Map<string, number>();
  private readonly folder = mkdtempSync(join(tmpdir(), 'trivium-cluster-'));
  /** The replicas of an adapter share a port, each on a loopback address of its own. */
  private readonly hosts: string[];

  constructor(
    private readonly urls: { catalog: string; store: string },
    readonly adapters: readonly string[],
    replicas = 1,
    /** For every process. */
    private readonly env: NodeJS.ProcessEnv = {},
  ) {
    this.hosts = Array.from({ length: replicas }, (_, index) => `127.0.0.${index + 1}`);
  }

  /** Starts whatever is not running. */
  async start(): Promise<this> {
    await Promise.all(this.adapters.map((type) => this.startAdapter(type)));
    await Promise.all(this.missing('gateway').map(({ name }) => this.startGateway(name)));
    return this;
  }

  connect(options: ConnectOptions = {}, gateway = 'gateway'): Promise<PrismClient> {
    return connect({ port: this.ports.get(gateway), ...options });
  }

  async kill(names: readonly string[]): Promise<void> {
    const victims = names.flatMap((name) => this.processes.get(name) ?? []);
    for (const name of names) this.processes.delete(name);
    await Promise.all(victims.map((victim) => victim.stop('SIGKILL')));
  }

  async stop(): Promise<void> {
    await this.kill([...this.processes.keys()]);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private missing(role: string): { name: string; host: string }[] {
    const replicas = this.hosts.map((host, index) => ({ name: index === 0 ? role : `${role} ${index + 1}`, host }));
    return replicas.filter(({ name }) => !this.processes.has(name));
  }

  /** An adapter comes back on its old port, where the gateway expects it. */
  private async startAdapter(type: string): Promise<void> {
    for (const { name, host } of this.missing(type)) {
      const args = ['adapter', type, '--host', host, '--port', String(this.ports.get(type) ?? 0)];
      this.ports.set(type, await this.launch(name, args, /ready at .*:(\d+)\n/, { PGAPPNAME: name }));
    }
  }

  private async startGateway(name: string): Promise<void> {
    const host = this.hosts.length > 1 ? REPLICAS_NAME : this.hosts[0];
    const adapters = this.adapters.map((type) => `${type}=${host}:${this.ports.get(type)}`).join();
    const listeners = ['--port', '0', '--http-port', '0', '--socket', 'none'];
    const args = ['gateway', '--adapters', adapters, ...listeners, '--data-dir', join(this.folder, name)];
    const env = {
      NODE_OPTIONS: `${this.env.NODE_OPTIONS ?? ''} --import=${new URL('replica-names.mjs', import.meta.url)}`,
      REPLICAS: [REPLICAS_NAME, ...this.hosts].join(' '),
    };
    this.ports.set(name, await this.launch(name, args, /^ {2}Prism .*:(\d+)\n/m, env));
  }

  /** Gives the port that `ready` captures. */
  private async launch(name: string, args: string[], ready: RegExp, env: NodeJS.ProcessEnv): Promise<number> {
    const started = spawnCli(args, {
      TRIVIUM_CATALOG_URL: this.urls.catalog,
      TRIVIUM_STORE_URL: this.urls.store,
      TRIVIUM_SECRET_KEY: 'the key of this test',
      TRIVIUM_ADAPTER_TOKEN: TOKEN,
      TRIVIUM_TOKEN: TOKEN,
      ...this.env,
      ...env,
    });
    this.processes.set(name, started);
    await started.waitFor(ready);
    return Number(ready.exec(started.output())![1]);
  }
}
