import type { ViewRecord } from '@trivium/catalog';
import { messageOf, required } from '@trivium/errors';
import { tablesReadBy } from '@trivium/sql';
import { log } from '@trivium/telemetry';
import { refresh } from './commands/views';
import type { ChangedEntity, Connection } from './connection';
import type { Services } from './services';
import { runAs } from './statements/run-as';

/** A failure is recorded with the view, and logged. */
export async function refreshAsOwner(view: ViewRecord, maxAgeMillis: number, services: Services): Promise<void> {
  const { owner } = required(view.materialized);
  await runAs(services, owner, (context) => refresh(view, maxAgeMillis, context), view.definition).catch((error) =>
    log.warn(`The materialized view "${view.namespace}.${view.name}" was not refreshed: ${messageOf(error)}`),
  );
}

const tablesOfView = new WeakMap<ViewRecord, ReturnType<typeof tablesReadBy>>();

const isSame = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();

/** Directly, or through plain views. */
function readsAny(view: ViewRecord, changed: readonly ChangedEntity[], others: readonly ViewRecord[]): boolean {
  const tables = tablesOfView.get(view) ?? tablesReadBy(view.definition);
  tablesOfView.set(view, tables);
  return tables.some((table) => {
    const isTable = ({ namespace, name = table.name }: ChangedEntity): boolean =>
      isSame(namespace, table.namespace) && isSame(name, table.name);
    const inner = others.find((each) => !each.materialized && isTable(each));
    return inner
      ? readsAny(
          inner,
          changed,
          others.filter((each) => each !== inner),
        )
      : changed.some(isTable);
  });
}

/** FRESHNESS UPDATE. The writer waits for the refresh, so that it then reads its own changes in the view. */
export async function refreshAfterCommit({ services, committedChanges }: Connection): Promise<void> {
  const changed = committedChanges.splice(0);
  const { catalog } = services;
  for (const view of catalog.state.views) {
    const freshness = view.materialized?.freshness;
    if (freshness?.kind !== 'update' || !readsAny(view, changed, catalog.state.views)) continue;
    // The commit stands, so nothing here may fail it.
    const commits = await catalog.refreshes.countCommit(view).catch((error) => void log.warn(messageOf(error)));
    if (commits !== undefined && commits >= freshness.commits) await refreshAsOwner(view, 0, services);
  }
}
