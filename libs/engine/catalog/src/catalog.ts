import { EventEmitter } from 'node:events';
import type { CommitLog } from '@trivium/contracts';
import { messageOf, required } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import { StoredCommitLog } from './commit-log';
import { Database } from './database';
import { CatalogEditor } from './editor';
import { migrate } from './migrations';
import { Presence } from './presence';
import { readState, readStateWithin } from './read-state';
import type { CatalogState, ViewRecord } from './records';
import { Sealer } from './sealer';

interface CatalogEvents {
  /** `state` is a newer one. */
  state: [];
  /** Another gateway changed the schema of this source. */
  schema: [source: string];
}

/** Sources, namespaces, views and users: kept in PostgreSQL, read from memory, and shared between gateways. */
export class Catalog extends EventEmitter<CatalogEvents> {
  readonly commitLog: CommitLog;
  private readonly presence: Presence;

  private constructor(
    private readonly database: Database,
    private readonly sealer: Sealer,
    installation: string,
    private current: CatalogState,
  ) {
    super();
    this.presence = new Presence(database, (source) => this.hear(source));
    this.commitLog = new StoredCommitLog(database, `trivium_${installation}_`, this.presence.id);
  }

  static async open(url: string, secretKey: string): Promise<Catalog> {
    const database = new Database(url);
    const sealer = new Sealer(secretKey);
    try {
      const catalog = await database.transaction(async (client) => {
        await migrate(client);
        const { rows } = await client.query<{ id: string }>('SELECT id FROM trivium_catalog.installation');
        return new Catalog(database, sealer, required(rows[0]).id, await readStateWithin(client, sealer));
      });
      await catalog.presence.connect();
      return catalog;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  get state(): CatalogState {
    return this.current;
  }

  /** Catches up with other gateways now, for a caller that has just missed a name. */
  async sync(): Promise<void> {
    const newer = await this.database.query('SELECT FROM trivium_catalog.installation WHERE version > $1', [
      this.current.version,
    ]);
    if (newer.length > 0) this.adopt(await readState((text) => this.database.query(text), this.sealer));
  }

  /** Applies the edits whole or not at all. */
  async change(edit: (editor: CatalogEditor) => Promise<void>): Promise<void> {
    const state = await this.database.transaction(async (client) => {
      // The row lock puts all gateways' changes in one order.
      await client.query('UPDATE trivium_catalog.installation SET version = version + 1');
      await edit(new CatalogEditor(await readStateWithin(client, this.sealer), client, this.sealer));
      return readStateWithin(client, this.sealer);
    });
    this.adopt(state);
    await this.presence.announce();
  }

  announceSchemaChange(source: string): Promise<void> {
    return this.presence.announce(source);
  }

  /** Runs one refresh of a view at a time across all gateways, unless another has ended within `maxAgeMillis`. */
  async refreshing(view: ViewRecord, maxAgeMillis: number, refresh: () => Promise<void>): Promise<void> {
    const key = [view.namespace, view.name];
    await this.database.transaction(async (client) => {
      await client.query('SELECT pg_advisory_xact_lock(hashtext($1), hashtext($2))', key);
      const { rows } = await client.query(
        `SELECT FROM trivium_catalog.views
         WHERE namespace = $1 AND name = $2 AND refreshed_at <= clock_timestamp() - $3 * interval '1 millisecond'`,
        [...key, maxAgeMillis],
      );
      if (rows.length === 0) return;
      await refresh();
      await client.query(
        'UPDATE trivium_catalog.views SET refreshed_at = now() WHERE namespace = $1 AND name = $2',
        key,
      );
    });
  }

  async close(): Promise<void> {
    await this.presence.close();
    await this.database.close();
  }

  private adopt(state: CatalogState): void {
    if (state.version <= this.current.version) return;
    this.current = state;
    this.emit('state');
  }

  private hear(source: string | undefined): void {
    if (source !== undefined) this.emit('schema', source);
    else this.sync().catch((error) => log.warn(messageOf(error)));
  }
}
