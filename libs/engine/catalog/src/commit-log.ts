import type { CommitIntent, CommitLog, CommitRecord, Outcome } from '@trivium/contracts';
import { sql } from 'kysely';
import type { Database } from './database';

export class StoredCommitLog implements CommitLog {
  constructor(
    private readonly database: Database,
    readonly idPrefix: string,
    /** The advisory lock that this gateway holds while it lives. */
    private readonly gatewayId: string,
  ) {}

  async begin({ id, participants, lastResource }: CommitIntent): Promise<void> {
    const record = { id, coordinator: this.gatewayId, participants, last_resource: lastResource };
    await this.database.run((db) => db.insertInto('commits').values(record).execute());
  }

  async decide(id: string, outcome: Outcome): Promise<Outcome | undefined> {
    const row = await this.database.run((db) =>
      db
        .updateTable('commits')
        .set((eb) => ({ outcome: eb.fn.coalesce('outcome', eb.val(outcome)) }))
        .where('id', '=', id)
        .returning('outcome')
        .executeTakeFirst(),
    );
    return row?.outcome ?? undefined;
  }

  async markSettled(id: string): Promise<void> {
    await this.database.run((db) => db.updateTable('commits').set({ settled: true }).where('id', '=', id).execute());
  }

  async forget(id: string): Promise<void> {
    await this.database.run((db) => db.deleteFrom('commits').where('id', '=', id).execute());
  }

  async list(): Promise<readonly CommitRecord[]> {
    const coordinator = sql<CommitRecord['coordinator']>`
      CASE WHEN coordinator = ${this.gatewayId} THEN 'this'
           WHEN pg_try_advisory_xact_lock_shared(coordinator) THEN 'gone'
           ELSE 'alive' END`;
    const ageMillis = sql<number>`(extract(epoch FROM now() - started_at) * 1000)::float8`;
    const rows = await this.database.run((db) =>
      db
        .selectFrom('commits')
        .select(['id', 'participants', 'last_resource', 'outcome', 'settled'])
        .select([coordinator.as('coordinator'), ageMillis.as('ageMillis')])
        .orderBy('started_at')
        .execute(),
    );
    return rows.map(({ last_resource, outcome, ...rest }) => ({
      ...rest,
      lastResource: last_resource ?? undefined,
      outcome: outcome ?? undefined,
    }));
  }
}
