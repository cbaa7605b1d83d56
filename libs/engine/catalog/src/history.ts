import type { Database } from './database';
import type { HistoryEntry } from './records';

const PAGE_ROWS = 5000;
/** Keeps each statement well within the catalog's time limit. */
const ROWS_PER_DELETE = 20_000;

/** The audit trail of all gateways on the catalog. */
export class History {
  constructor(private readonly database: Database) {}

  async append(entries: readonly HistoryEntry[]): Promise<void> {
    const rows = entries.map((entry) => ({ started_at: new Date(entry.startedAt), entry: JSON.stringify(entry) }));
    await this.database.run((db) => db.insertInto('history').values(rows).execute());
  }

  /** The newest first. */
  async *read(): AsyncGenerator<{ readonly id: string; readonly entry: HistoryEntry }> {
    for (let before: string | undefined, isFull = true; isFull;) {
      const page = await this.pageBefore(before);
      yield* page;
      before = page.at(-1)?.id;
      isFull = page.length === PAGE_ROWS;
    }
  }

  async forgetBefore(time: Date): Promise<void> {
    for (let deleted = ROWS_PER_DELETE; deleted === ROWS_PER_DELETE;) {
      const { numDeletedRows } = await this.database.run((db) => {
        const oldest = db.selectFrom('history').select('id').where('started_at', '<', time).limit(ROWS_PER_DELETE);
        return db.deleteFrom('history').where('id', 'in', oldest).executeTakeFirstOrThrow();
      });
      deleted = Number(numDeletedRows);
    }
  }

  private pageBefore(id: string | undefined): Promise<{ id: string; entry: HistoryEntry }[]> {
    return this.database.run((db) => {
      const newest = db.selectFrom('history').select(['id', 'entry']).orderBy('id', 'desc').limit(PAGE_ROWS);
      return (id === undefined ? newest : newest.where('id', '<', id)).execute();
    });
  }
}
