import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, type ConnectOptions, type PrismClient } from '@trivium/prism-client';
import { type CliProcess, spawnCli } from './trivium';

const TOKEN = 'the token of this test';

/** A gateway and its adapters as separate processes, as they are deployed, each of which can be killed and started again. */
export class Cluster {
  readonly processes = new Map<string, CliProcess>();
  private readonly ports = new Map<string, number>();
  private readonly folder = mkdtempSync(join(tmpdir(), 'trivium-cluster-'));

  constructor(
    private readonly urls: { catalog: string; store: string },
    readonly adapters: readonly string[],
  ) {}

  /** Starts whatever is not running. */
  async start(): Promise<this> {
    const missing = this.adapters.filter((type) => !this.processes.has(type));
    await Promise.all(missing.map((type) => this.launch(type, ['adapter', type], /ready at .*:(\d+)\n/)));
    if (!this.processes.has('gateway')) {
      const adapters = this.adapters.map((type) => `${type}=127.0.0.1:${this.ports.get(type)}`).join();
      const flags = ['--adapters', adapters, '--http-port', '0', '--socket', 'none', '--data-dir', this.folder];
      await this.launch('gateway', ['gateway', ...flags], /^ {2}Prism .*:(\d+)\n/m);
    }
    return this;
  }

  connect(options: ConnectOptions = {}): Promise<PrismClient> {
    return connect({ port: this.ports.get('gateway'), ...options });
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

  /** An adapter comes back on its old port, where the gateway expects it. */
  private async launch(name: string, args: string[], ready: RegExp): Promise<void> {
    const port = name === 'gateway' ? 0 : (this.ports.get(name) ?? 0);
    const started = spawnCli([...args, '--port', String(port)], {
      TRIVIUM_CATALOG_URL: this.urls.catalog,
      TRIVIUM_STORE_URL: this.urls.store,
      TRIVIUM_SECRET_KEY: 'the key of this test',
      TRIVIUM_ADAPTER_TOKEN: TOKEN,
      TRIVIUM_TOKEN: TOKEN,
    });
    this.processes.set(name, started);
    await started.waitFor(ready);
    this.ports.set(name, Number(ready.exec(started.output())![1]));
  }
}
