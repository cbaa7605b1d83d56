import { EventEmitter } from 'node:events';
import type { CommitLog } from '@trivium/contracts';
import { messageOf } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import { StoredCommitLog } from './commit-log';
import { Database } from './database';
import { CatalogEditor } from './editor';
import { migrate } from './migrations/migrate';
import { Presence } from './presence';
import { readState } from './read-state';
import type { CatalogState } from './records';
import { Sealer } from './sealer';
import { ViewRefreshes } from './view-refreshes';

interface CatalogEvents {
  /** `state` is a newer one. */
  state: [];
  /** Another gateway changed the schema of this source. */
  schema: [source: string];
}

/** Sources, namespaces, views and users: kept in PostgreSQL, read from memory, and shared between gateways. */
export class Catalog extends EventEmitter<CatalogEvents> {
  readonly commitLog: CommitLog;
  readonly refreshes: ViewRefreshes;
  private readonly presence: Presence;

  private constructor(
    private readonly database: Database,
    private readonly sealer: Sealer,
    installation: string,
    private current: CatalogState,
  ) {
    super();
    this.refreshes = new ViewRefreshes(database);
    this.presence = new Presence(database, (source) => this.onNotification(source));
    this.commitLog = new StoredCommitLog(database, `trivium_${installation}_`, this.presence.id);
  }

  static async open(url: string, secretKey: string): Promise<Catalog> {
    const database = new Database(url);
    const sealer = new Sealer(secretKey);
    try {
      const catalog = await database.run(async (db) => {
        await migrate(db);
        const { id } = await db.selectFrom('installation').select('id').executeTakeFirstOrThrow();
        return new Catalog(database, sealer, id, await readState(db, sealer));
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
    await this.database.run(async (db) => {
      const { version } = await db.selectFrom('installation').select('version').executeTakeFirstOrThrow();
      if (Number(version) > this.current.version) this.adopt(await readState(db, this.sealer));
    });
  }

  /** Applies the edits whole or not at all. */
  async change(edit: (editor: CatalogEditor) => Promise<void>): Promise<void> {
    const state = await this.database.transaction(async (db) => {
      // The row lock puts all gateways' changes in one order.
      await db
        .updateTable('installation')
        .set((eb) => ({ version: eb('version', '+', '1') }))
        .execute();
      await edit(new CatalogEditor(await readState(db, this.sealer), db, this.sealer));
      // Sent with the commit, so that no crash comes between the two.
      await this.presence.announce(db);
      return readState(db, this.sealer);
    });
    this.adopt(state);
  }

  announceSchemaChange(source: string): Promise<void> {
    return this.database.run((db) => this.presence.announce(db, source));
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

  private onNotification(source: string | undefined): void {
    if (source !== undefined) this.emit('schema', source);
    else this.sync().catch((error) => log.warn(messageOf(error)));
  }
}
