import type { CommitIntent, CommitLog, CommitRecord, Outcome } from '@trivium/contracts';
import type { Database } from './database';

export class StoredCommitLog implements CommitLog {
  constructor(
    private readonly database: Database,
    readonly idPrefix: string,
    /** The advisory lock that this gateway holds while it lives. */
    private readonly gatewayId: string,
  ) {}

  async begin({ id, participants, lastResource }: CommitIntent): Promise<void> {
    await this.database.query(
      'INSERT INTO trivium_catalog.commits (id, coordinator, participants, last_resource) VALUES ($1, $2, $3, $4)',
      [id, this.gatewayId, participants, lastResource],
    );
  }

  async decide(id: string, outcome: Outcome): Promise<Outcome | undefined> {
    const [row] = await this.database.query<{ outcome: Outcome }>(
      'UPDATE trivium_catalog.commits SET outcome = coalesce(outcome, $2) WHERE id = $1 RETURNING outcome',
      [id, outcome],
    );
    return row?.outcome;
  }

  async markSettled(id: string): Promise<void> {
    await this.database.query('UPDATE trivium_catalog.commits SET settled = true WHERE id = $1', [id]);
  }

  async forget(id: string): Promise<void> {
    await this.database.query('DELETE FROM trivium_catalog.commits WHERE id = $1', [id]);
  }

  async list(): Promise<readonly CommitRecord[]> {
    const rows = await this.database.query<{ record: CommitRecord }>(
      `SELECT json_strip_nulls(json_build_object(
         'id', id, 'participants', participants, 'lastResource', last_resource, 'outcome', outcome, 'settled', settled,
         'ageMillis', extract(epoch FROM now() - started_at) * 1000,
         'coordinator', CASE WHEN coordinator = $1 THEN 'this'
                             WHEN pg_try_advisory_xact_lock_shared(coordinator) THEN 'gone' ELSE 'alive' END
       )) AS record
       FROM trivium_catalog.commits ORDER BY started_at`,
      [this.gatewayId],
    );
    return rows.map((row) => row.record);
  }
}
