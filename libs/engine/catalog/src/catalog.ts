import { EventEmitter } from 'node:events';
import type { CommitLog } from '@trivium/contracts';
import { messageOf, TriviumError } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import { StoredCommitLog } from './commit-log';
import { Database } from './database';
import { CatalogEditor } from './editor';
import { History } from './history';
import { migrate } from './migrations/migrate';
import { Presence } from './presence';
import { readState } from './read-state';
import type { CatalogState } from './records';
import { Cipher, Sealer } from './sealer';
import type { Queries } from './tables';
import { ViewRefreshes } from './view-refreshes';

interface CatalogEvents {
  /** `state` is a newer one. */
  state: [];
  /** Another gateway changed the schema of this source. */
  schema: [source: string];
  /** Nobody wants the rows any more that gateways are reading for this run of a merge engine. */
  abandoned: [merge: string];
}

/** The row lock puts all gateways' changes in one order. */
async function nextVersion(db: Queries): Promise<void> {
  await db
    .updateTable('installation')
    .set((eb) => ({ version: eb('version', '+', '1') }))
    .execute();
}

/** Sources, namespaces, views and users: kept in PostgreSQL, read from memory, and shared between gateways. */
export class Catalog extends EventEmitter<CatalogEvents> {
  readonly commitLog: CommitLog;
  readonly refreshes: ViewRefreshes;
  readonly history: History;
  private readonly presence: Presence;

  private constructor(
    private readonly database: Database,
    private readonly sealer: Sealer,
    /** For what one gateway of this catalog hands to another through a third party. */
    readonly cipher: Cipher,
    installation: string,
    private current: CatalogState,
  ) {
    super();
    this.history = new History(database);
    this.refreshes = new ViewRefreshes(database);
    this.presence = new Presence(
      database,
      (source) => this.onNotification(source),
      (merge) => this.emit('abandoned', merge),
    );
    this.commitLog = new StoredCommitLog(database, `trivium_${installation}_`, this.presence.id);
  }

  static async open(url: string, secretKey: string): Promise<Catalog> {
    const database = new Database(url);
    const sealer = new Sealer(secretKey);
    try {
      const catalog = await database.run(async (db) => {
        await migrate(db);
        const { id } = await db.selectFrom('installation').select('id').executeTakeFirstOrThrow();
        const cipher = new Cipher(secretKey, `trivium tickets ${id}`);
        return new Catalog(database, sealer, cipher, id, await readState(db, sealer));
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
      await nextVersion(db);
      await edit(new CatalogEditor(await readState(db, this.sealer), db, this.sealer));
      // Sent with the commit, so that no crash comes between the two.
      await this.presence.announce(db);
      return readState(db, this.sealer);
    });
    this.adopt(state);
  }

  /** Encrypts the sources' options anew, and closes the catalog. Another gateway could no longer read it, so none may be running. */
  async closeWithKey(secretKey: string): Promise<void> {
    try {
      await this.database.transaction(async (db) => {
        await nextVersion(db);
        if (await this.presence.hasCompany(db))
          throw new TriviumError('OBJECT_IN_USE', 'A gateway is running on the catalog. Stop them all first.');
        const editor = new CatalogEditor(await readState(db, this.sealer), db, new Sealer(secretKey));
        for (const source of editor.state.sources) await editor.putSource(source);
      });
    } finally {
      await this.close();
    }
  }

  announceSchemaChange(source: string): Promise<void> {
    return this.database.run((db) => this.presence.announce(db, source));
  }

  announceAbandoned(merge: string): Promise<void> {
    return this.database.run((db) => this.presence.announceAbandoned(db, merge));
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
