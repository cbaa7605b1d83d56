import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome, Recovery } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { CommitsOn } from '@trivium/sql-source';
import { z } from 'zod';
import type { Connection } from './driver/connection';
import type { Database } from './driver/database';
import type { Pool } from './driver/pool';
import { hasSqlState, rethrow } from './errors';
import { lockFor, PRIVATE_SCHEMA } from './namespaces';
import { quoteName, quoteText } from './quote';

const MARKERS = 'commit_markers_v1';

const NOT_PREPARED = '42704';
const BEING_FINISHED = '55000';
const UNIQUE_VIOLATION = '23505';

/** A committing transaction holds an advisory lock on the hash of its marker, by which recovery finds its process. */
const LOCK_KEY = `('x' || left(md5($1), 15))::bit(60)::bigint`;

export class PostgresRecovery implements Recovery, CommitsOn<Connection> {
  constructor(private readonly pool: Pool) {}

  async prepare(connection: Connection, id: string): Promise<void> {
    await connection.conclude(`PREPARE TRANSACTION ${quoteText(id)}`);
    this.pool.keepOneBack(id);
    this.pool.release(connection);
  }

  async commit(connection: Connection, markerId: string | undefined): Promise<void> {
    if (markerId !== undefined) await this.mark(connection, markerId);
    await connection.conclude();
  }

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
    }).finally(() => this.pool.stopKeepingBack(id));
  }

  /** Writes the 'committed' marker inside the transaction that is open on `db`. */
  private async mark(db: Database, id: string): Promise<void> {
    await db.run(`SELECT pg_advisory_xact_lock(${LOCK_KEY})`, [id]);
    // Made in this very transaction, as the server may allow no second connection.
    const markers = await ensureMarkerTable(db);
    await db.run(`INSERT INTO ${markers} VALUES ($1, 'committed')`, [id]).catch((error: unknown) => {
      if (!hasSqlState(error, UNIQUE_VIOLATION)) throw error;
      throw new TriviumError('TRANSACTION_FAILED', 'Recovery took the commit for abandoned, and rolled it back.');
    });
  }

  settleMarker(id: string): Promise<Outcome> {
    return this.use(async (db) => {
      await db.run(
        `SELECT pg_terminate_backend(pid) FROM pg_locks
         WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = ${LOCK_KEY}
           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
        [id],
      );
      const markers = await ensureMarkerTable(db);
      // The insert waits for a commit in flight. The idle update makes it return the marker that stands.
      const rows = await db.query(
        `INSERT INTO ${markers} AS m VALUES ($1, 'aborted')
         ON CONFLICT (id) DO UPDATE SET outcome = m.outcome RETURNING outcome`,
        [id],
      );
      return rows[0]?.[0] === 'committed' ? 'committed' : 'aborted';
    });
  }

  forgetMarkers(ids: readonly string[]): Promise<void> {
    return this.use(async (db) => {
      const { table, exists } = await findMarkerTable(db);
      if (exists) await db.run(`DELETE FROM ${table} WHERE id = ANY ($1)`, [ids]);
    });
  }

  private use<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.pool.use(work, 'recovery').catch(rethrow);
  }
}

/**
 * The first role to need markers owns the shared schema. A role that may not use that has one of its own, and keeps it
 * even if it is given the right later, as its markers are there.
 */
const MARKER_SCHEMA = `
  WITH candidates AS (
    SELECT name, is_own, n.oid IS NOT NULL AS has_schema, c.oid IS NOT NULL AS has_table,
      has_schema_privilege(n.oid, 'USAGE') AND coalesce(
        has_table_privilege(c.oid, 'SELECT') AND has_table_privilege(c.oid, 'INSERT')
          AND has_table_privilege(c.oid, 'UPDATE') AND has_table_privilege(c.oid, 'DELETE'),
        has_schema_privilege(n.oid, 'CREATE')) AS is_usable
    FROM (VALUES ($1::text, false), ($1 || '$' || left(md5(current_user), 16), true)) schemas (name, is_own)
    LEFT JOIN pg_namespace n ON n.nspname = name
    LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = $2::text)
  SELECT name, has_schema, has_table FROM candidates WHERE is_own OR NOT has_schema OR is_usable
  ORDER BY is_own AND has_table DESC, is_own LIMIT 1`;

const markerSchemaRows = z.tuple([z.tuple([z.string(), z.boolean(), z.boolean()])]);

interface MarkerTable {
  readonly table: string;
  readonly exists: boolean;
  /** Set if the schema is missing too. */
  readonly newSchema?: string;
}

async function findMarkerTable(db: Database): Promise<MarkerTable> {
  const [[schema, hasSchema, exists]] = markerSchemaRows.parse(
    await db.query(MARKER_SCHEMA, [PRIVATE_SCHEMA, MARKERS]),
  );
  return { table: quoteName(schema, MARKERS), exists, newSchema: hasSchema ? undefined : quoteName(schema) };
}

async function ensureMarkerTable(db: Database): Promise<string> {
  const found = await findMarkerTable(db);
  if (found.exists) return found.table;
  return db.atomically(async () => {
    await lockFor(db, PRIVATE_SCHEMA);
    const { table, exists, newSchema } = await findMarkerTable(db);
    if (newSchema) await db.script(`CREATE SCHEMA ${newSchema}`);
    if (!exists) await db.script(`CREATE TABLE ${table} (id text PRIMARY KEY, outcome text NOT NULL)`);
    return table;
  });
}
