import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome, Recovery } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Database } from './driver/database';
import type { Pool } from './driver/pool';
import { hasSqlState, rethrow } from './errors';
import { lockFor, PRIVATE_SCHEMA } from './namespaces';
import { quoteName, quoteText } from './quote';

const MARKERS = quoteName(PRIVATE_SCHEMA, 'commit_markers_v1');

const NOT_PREPARED = '42704';
const BEING_FINISHED = '55000';
const UNIQUE_VIOLATION = '23505';

/** A committing transaction holds an advisory lock on the hash of its marker, by which recovery finds its process. */
const LOCK_KEY = `('x' || left(md5($1), 15))::bit(60)::bigint`;

/** Its pool is its own: the other one may be full of statements that wait for the very locks that recovery frees. */
export class PostgresRecovery implements Recovery {
  constructor(private readonly pool: Pool) {}

  listPrepared(idPrefix: string): Promise<readonly string[]> {
    return this.use(async (db) => {
      const text = 'SELECT gid FROM pg_prepared_xacts WHERE database = current_database() AND starts_with(gid, $1)';
      return (await db.query(text, [idPrefix])).flat().filter((id) => typeof id === 'string');
    });
  }

  finishPrepared(id: string, outcome: Outcome): Promise<void> {
    return this.use(async (db) => {
      for (let attempt = 1; ; attempt++) {
        try {
          return await db.script(`${outcome === 'committed' ? 'COMMIT' : 'ROLLBACK'} PREPARED ${quoteText(id)}`);
        } catch (error) {
          if (hasSqlState(error, NOT_PREPARED)) return;
          if (!hasSqlState(error, BEING_FINISHED) || attempt === 20) throw error;
          await sleep(10 * attempt);
        }
      }
    });
  }

  /** Writes the 'committed' marker inside the transaction that is open on `db`. */
  async mark(db: Database, id: string): Promise<void> {
    if (!(await hasMarkerTable(db))) await this.use(createMarkerTable);
    await db.run(`SELECT pg_advisory_xact_lock(${LOCK_KEY})`, [id]);
    await db.run(`INSERT INTO ${MARKERS} VALUES ($1, 'committed')`, [id]).catch((error: unknown) => {
      if (!hasSqlState(error, UNIQUE_VIOLATION)) throw error;
      throw new TriviumError('TRANSACTION_FAILED', 'Recovery took the commit for abandoned, and rolled it back.');
    });
  }

  settleMarker(id: string): Promise<Outcome> {
    return this.use(async (db) => {
      await createMarkerTable(db);
      await db.run(
        `SELECT pg_terminate_backend(pid) FROM pg_locks
         WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = ${LOCK_KEY}
           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
        [id],
      );
      // The insert waits for a commit in flight. The idle update makes it return the marker that stands.
      const rows = await db.query(
        `INSERT INTO ${MARKERS} AS m VALUES ($1, 'aborted')
         ON CONFLICT (id) DO UPDATE SET outcome = m.outcome RETURNING outcome`,
        [id],
      );
      return rows[0]?.[0] === 'committed' ? 'committed' : 'aborted';
    });
  }

  forgetMarkers(ids: readonly string[]): Promise<void> {
    return this.use(async (db) => {
      if (await hasMarkerTable(db)) await db.run(`DELETE FROM ${MARKERS} WHERE id = ANY ($1)`, [ids]);
    });
  }

  private use<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.pool.use(work).catch(rethrow);
  }
}

const hasMarkerTable = async (db: Database): Promise<boolean> =>
  (await db.run('SELECT WHERE to_regclass($1) IS NOT NULL', [MARKERS])) > 0;

async function createMarkerTable(db: Database): Promise<void> {
  if (await hasMarkerTable(db)) return;
  await db.atomically(async () => {
    await lockFor(db, PRIVATE_SCHEMA);
    await db.script(`CREATE SCHEMA IF NOT EXISTS ${quoteName(PRIVATE_SCHEMA)};
      CREATE TABLE IF NOT EXISTS ${MARKERS} (id text PRIMARY KEY, outcome text NOT NULL)`);
  });
}
