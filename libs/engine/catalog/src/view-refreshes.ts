import { messageOf } from '@trivium/errors';
import { sql } from 'kysely';
import type { Database } from './database';
import type { ViewRecord } from './records';

export interface RefreshState extends Required<Pick<ViewRecord, 'namespace' | 'name' | 'materialized'>> {
  /** Times are milliseconds since the epoch. */
  readonly refreshedAt: number;
  /** Set while the last refresh is one that failed. */
  readonly failure?: { readonly at: number; readonly message: string };
}

const keyOfView = ({ namespace, name }: ViewRecord): Pick<ViewRecord, 'namespace' | 'name'> => ({ namespace, name });

/** When each materialized view was refreshed, and with what outcome. All gateways share it. */
export class ViewRefreshes {
  constructor(private readonly database: Database) {}

  /** Runs one refresh of a view at a time across all gateways, unless another has ended within `maxAgeMillis`. */
  async run(view: ViewRecord, maxAgeMillis: number, refresh: () => Promise<void>): Promise<void> {
    const key = keyOfView(view);
    const failed = await this.database.transaction(async (db) => {
      await sql`SELECT pg_advisory_xact_lock(hashtext(${key.namespace}), hashtext(${key.name}))`.execute(db);
      const due = await db
        .selectFrom('views')
        .select('commits')
        .where((eb) => eb.and(key))
        .where('refreshed_at', '<=', sql<Date>`clock_timestamp() - ${maxAgeMillis} * interval '1 millisecond'`)
        .executeTakeFirst();
      if (!due) return undefined;
      const update = db.updateTable('views').where((eb) => eb.and(key));
      try {
        await refresh();
      } catch (error) {
        await update.set({ failed_at: sql`clock_timestamp()`, failure: messageOf(error) }).execute();
        return { error };
      }
      // Commits that came during the refresh may not be in it, so they still count.
      const commits = sql<string>`commits - ${due.commits}`;
      await update.set({ refreshed_at: sql`now()`, commits, failed_at: null, failure: null }).execute();
      return undefined;
    });
    if (failed) throw failed.error;
  }

  /** Counts a transaction that wrote to the view's tables, and gives how many have since its refresh. */
  async countCommit(view: ViewRecord): Promise<number> {
    const row = await this.database.run((db) =>
      db
        .updateTable('views')
        .set((eb) => ({ commits: eb('commits', '+', '1') }))
        .where((eb) => eb.and(keyOfView(view)))
        .returning('commits')
        .executeTakeFirst(),
    );
    return Number(row?.commits ?? 0);
  }

  async list(): Promise<RefreshState[]> {
    const rows = await this.database.run((db) =>
      db
        .selectFrom('views')
        .select(['namespace', 'name', 'materialized', 'refreshed_at', 'failed_at', 'failure'])
        .execute(),
    );
    return rows.flatMap(({ namespace, name, materialized, refreshed_at, failed_at, failure }) => {
      const failed = failed_at ? { at: failed_at.getTime(), message: failure ?? '' } : undefined;
      return materialized
        ? [{ namespace, name, materialized, refreshedAt: refreshed_at.getTime(), failure: failed }]
        : [];
    });
  }
}
