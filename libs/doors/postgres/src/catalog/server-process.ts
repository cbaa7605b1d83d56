import { type ChildProcess, fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { TriviumError } from '@trivium/errors';
import manifest from '../../../../../package.json' with { type: 'json' };
import type { Answer, Order } from './orders';
import { setupStatements } from './setup';

/** The bundle puts it beside this code. */
const MODULE = new URL('pg-catalog.mjs', import.meta.url);

const failed = (reason: string): TriviumError =>
  new TriviumError('LIMIT_EXCEEDED', `pg_catalog cannot answer: ${reason}`);

function imageIn(folder: string): string {
  const recipe = [manifest.dependencies['@electric-sql/pglite'], ...setupStatements].join();
  return join(folder, `pg-catalog-${createHash('sha256').update(recipe).digest('hex').slice(0, 12)}.tar`);
}

/** PGlite in a child process, which takes one order at a time. It cannot be interrupted, only stopped. */
export class ServerProcess {
  /** The tables and views of pg_catalog. */
  relations: ReadonlySet<string> = new Set();
  isRunning = true;
  private readonly child: ChildProcess;
  private waiting: { resolve(answer: Answer): void; reject(error: Error): void } | undefined;

  private constructor() {
    // It runs users' statements, so it gets none of the gateway's secrets.
    this.child = fork(MODULE, { serialization: 'advanced', stdio: 'ignore', env: {}, execArgv: [] });
    this.child.on('message', (answer: Answer) => this.waiting?.resolve(answer));
    for (const event of ['exit', 'error']) this.child.on(event, () => this.stop());
  }

  static async start(folder: string): Promise<ServerProcess> {
    const image = imageIn(folder);
    if (!existsSync(image)) {
      const builder = new ServerProcess();
      await builder.demand({ kind: 'prepare', image }).finally(() => builder.stop());
    }
    const server = new ServerProcess();
    try {
      const names = await server.demand({ kind: 'open', image });
      server.relations = new Set(names.toString().split('\n'));
      return server;
    } catch (error) {
      server.stop();
      throw error;
    }
  }

  send(order: Order): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.waiting = { resolve, reject };
      if (this.isRunning) this.child.send(order);
      else this.stop();
    });
  }

  /** Fails unless the whole order succeeds. */
  async demand(order: Order): Promise<Buffer> {
    const { failures, bytes } = await this.send(order);
    if (failures.length > 0) throw failed(failures.join(' '));
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  stop(): void {
    this.isRunning = false;
    this.child.kill('SIGKILL');
    this.waiting?.reject(failed('its process has ended.'));
  }
}
