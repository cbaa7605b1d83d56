import { randomBytes } from 'node:crypto';
import { messageOf } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import { sql } from 'kysely';
import pg from 'pg';
import type { Database } from './database';
import type { Queries } from './tables';

const CHANNEL = 'trivium_catalog';
const MERGES_CHANNEL = 'trivium_merges';
const RECONNECT_MILLIS = 1000;

/**
 * This gateway among the others on the catalog: one kept connection that gets their notifications, and holds a lock by which
 * they can tell that it is alive.
 */
export class Presence {
  /** The key of that advisory lock. */
  readonly id = randomBytes(8).readBigInt64LE().toString();
  private client: pg.Client | undefined;
  private retry: NodeJS.Timeout | undefined;

  /** @param onNotification gets the source whose schema changed, or nothing when the catalog itself may have */
  constructor(
    private readonly database: Database,
    private readonly onNotification: (source?: string) => void,
    private readonly onAbandoned: (merge: string) => void,
  ) {}

  async connect(): Promise<void> {
    const client = new pg.Client(this.database.config);
    this.client = client;
    client.on('error', () => this.reconnect(client));
    client.on('notification', ({ channel, payload = '' }) => {
      if (channel === MERGES_CHANNEL) return this.onAbandoned(payload);
      const separator = payload.indexOf(' ');
      if (payload.slice(0, separator) !== this.id) this.onNotification(payload.slice(separator + 1) || undefined);
    });
    try {
      await client.connect();
      await client.query('SELECT pg_advisory_lock($1)', [this.id]);
      await client.query(`LISTEN ${CHANNEL}; LISTEN ${MERGES_CHANNEL}`);
      // Notifications may have been missed while nobody listened.
      this.onNotification();
    } catch (error) {
      log.warn(`Cannot listen to the catalog: ${messageOf(error)}`);
      this.reconnect(client);
    }
  }

  async announce(db: Queries, source = ''): Promise<void> {
    await sql`SELECT pg_notify(${CHANNEL}, ${`${this.id} ${source}`})`.execute(db);
  }

  /** This gateway hears it too. */
  async announceAbandoned(db: Queries, merge: string): Promise<void> {
    await sql`SELECT pg_notify(${MERGES_CHANNEL}, ${merge})`.execute(db);
  }

  /** Whether another gateway is on the catalog. */
  async hasCompany(db: Queries): Promise<boolean> {
    const { rows } = await sql`
      SELECT FROM pg_locks JOIN pg_stat_activity USING (pid)
      WHERE locktype = 'advisory' AND objsubid = 1 AND datname = current_database()
        AND application_name = ${this.database.config.application_name}
        AND (classid::bigint << 32 | objid::bigint) <> ${this.id}`.execute(db);
    return rows.length > 0;
  }

  async close(): Promise<void> {
    clearTimeout(this.retry);
    const { client } = this;
    this.client = undefined;
    await client?.end();
  }

  private reconnect(broken: pg.Client): void {
    if (this.client !== broken) return;
    void this.close();
    this.retry = setTimeout(() => void this.connect(), RECONNECT_MILLIS).unref();
  }
}
