import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import type { Services } from './services';
import { refreshAsOwner } from './view-refresh';

const RECOVERY_MILLIS = 2000;
const SYNC_MILLIS = 2000;
const AUDIT_MILLIS = 500;
const RETENTION_MILLIS = 600_000;
const RESULT_CHECK_MILLIS = 250;
const VIEW_CHECK_MILLIS = 200;

async function repeat(millis: number, signal: AbortSignal, task: () => Promise<void>): Promise<void> {
  while (!signal.aborted) {
    await task().catch((error) => signal.aborted || log.warn(messageOf(error)));
    await sleep(millis, undefined, { signal, ref: false }).catch(() => undefined);
  }
}

/** Finishes abandoned commits, puts unread results away and refreshes materialized views, until the signal. */
export function startHousekeeping(services: Services, signal: AbortSignal): void {
  void repeat(RECOVERY_MILLIS, signal, () => services.coordinator.recover());
  // A notification is lost if its connection has died unnoticed, and a REVOKE must arrive all the same.
  void repeat(SYNC_MILLIS, signal, () => services.catalog.sync());
  void repeat(AUDIT_MILLIS, signal, () => services.audit.flush());
  void repeat(RETENTION_MILLIS, signal, () => services.audit.forgetOld());
  void repeat(RESULT_CHECK_MILLIS, signal, async () => services.unreadResults.sweep());

  const lastTried = new Map<string, number>();
  void repeat(VIEW_CHECK_MILLIS, signal, async () => {
    for (const view of services.catalog.state.views) {
      if (view.materialized?.freshness.kind !== 'interval') continue;
      const { milliseconds } = view.materialized.freshness;
      const key = JSON.stringify([view.namespace, view.name]);
      // Whether it is due is the catalog's to say, as another gateway may have refreshed it; this only spaces the asking.
      if (performance.now() - (lastTried.get(key) ?? -Infinity) < Math.min(milliseconds / 4, 60_000)) continue;
      lastTried.set(key, performance.now());
      await refreshAsOwner(view, milliseconds, services);
    }
  });
}
