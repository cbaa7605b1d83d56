import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import type { Server } from './cluster';

const RETRY_MILLIS = 250;
const GIVE_UP_MILLIS = 60_000;

export interface Supervised {
  /** Rejects if the server has died and cannot be started again. */
  readonly failed: Promise<void>;
  stop(): Promise<void>;
}

/** Starts the server again whenever it dies. PostgreSQL itself does so only for the processes under its main one. */
export function supervise(first: Server, start: () => Promise<Server>): Supervised {
  let server = first;
  let restarting = Promise.resolve();
  let isStopped = false;

  async function restart(): Promise<void> {
    const deadline = Date.now() + GIVE_UP_MILLIS;
    while (!isStopped) {
      try {
        server = await start();
        return;
      } catch (cause) {
        if (Date.now() > deadline)
          throw new Error(`The embedded PostgreSQL died and cannot be restarted: ${messageOf(cause)}`, { cause });
      }
      await sleep(RETRY_MILLIS);
    }
  }

  async function watch(): Promise<void> {
    for (await server.exited; !isStopped; await server.exited) {
      log.warn('The embedded PostgreSQL has died, and is being restarted.');
      restarting = restart();
      await restarting;
    }
  }

  const failed = watch();
  // The owner may not be waiting for it yet.
  failed.catch(() => undefined);
  return {
    failed,
    async stop() {
      isStopped = true;
      await restarting.catch(() => undefined);
      await server.stop();
    },
  };
}
