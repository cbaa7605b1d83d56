import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome, Recovery } from '@trivium/contracts';
import { notSupported, required, TriviumError } from '@trivium/errors';
import type { CommitsOn, Pool } from '@trivium/sql-source';
import type { Connection } from './driver/connection';
import { commitIdOf, xidOf } from './driver/xid';
import { hasNumber, rethrow, ServerError } from './errors';

const UNKNOWN_XID = 1397;
/** A prepared transaction that changed nothing is rolled back when its connection ends. */
const CHANGED_NOTHING = 1402;

/** Another replica may be the one that finishes a prepared transaction, and cannot while its connection lasts. */
const HOLD_MILLIS = 1000;
const RETRY_MILLIS = 100;
const MAX_TRIES = 40;

const verbs: Readonly<Record<Outcome, string>> = { committed: 'XA COMMIT', aborted: 'XA ROLLBACK' };

const withoutMarkers = (): TriviumError => notSupported('Committing last, by a marker, at a MySQL source');

const preparedNames = async (connection: Connection): Promise<string[]> =>
  (await connection.rows('XA RECOVER', 4)).map(([, , , name = '']) => name);

/** Two-phase commit by XA. A prepared transaction is finished on its own connection, unless something has failed. */
export class XaRecovery implements Recovery, CommitsOn<Connection> {
  private readonly held = new Map<string, { readonly connection: Connection; readonly timer: NodeJS.Timeout }>();
  private mayRecover = false;

  constructor(private readonly pool: Pool<Connection>) {}

  async prepare(connection: Connection, id: string): Promise<void> {
    const xid = connection.transaction?.xid;
    if (!xid) throw notSupported('Preparing a transaction that was begun without an id');
    if (!this.mayRecover) await this.checkMayRecover(connection);
    await connection.control(`XA END ${xid}`, `XA PREPARE ${xid}`);
    const letGo = (): void => {
      this.held.delete(id);
      this.pool.release(connection);
    };
    this.held.set(id, { connection, timer: setTimeout(letGo, HOLD_MILLIS).unref() });
  }

  async commit(connection: Connection, markerId: string | undefined): Promise<void> {
    if (markerId !== undefined) throw withoutMarkers();
    await connection.commit();
  }

  async listPrepared(idPrefix: string): Promise<readonly string[]> {
    const names = await this.pool.use(preparedNames, 'recovery').catch(rethrow);
    return names.filter((name) => name.startsWith(idPrefix)).map(commitIdOf);
  }

  async finishPrepared(id: string, outcome: Outcome): Promise<void> {
    if (await this.finishHeld(id, outcome)) return;
    await this.pool.use((connection) => this.finishLeft(connection, id, outcome), 'recovery').catch(rethrow);
  }

  settleMarker(): Promise<Outcome> {
    return Promise.reject(withoutMarkers());
  }

  async forgetMarkers(): Promise<void> {}

  /** What could not be found again after a crash must not be prepared. */
  private async checkMayRecover(connection: Connection): Promise<void> {
    await preparedNames(connection).catch((error: unknown) => {
      if (!(error instanceof ServerError)) throw error;
      throw new TriviumError(
        'NOT_ATOMIC',
        "The source's login may not run XA RECOVER, so it cannot prepare a commit.",
        {
          hint: 'At MySQL, GRANT XA_RECOVER_ADMIN ON *.* to it. Otherwise commit this source by itself.',
        },
      );
    });
    this.mayRecover = true;
  }

  private async finishHeld(id: string, outcome: Outcome): Promise<boolean> {
    const { connection, timer } = this.held.get(id) ?? {};
    if (!connection) return false;
    this.held.delete(id);
    clearTimeout(timer);
    try {
      await connection.control(`${verbs[outcome]} ${required(connection.transaction?.xid)}`);
      connection.transaction = undefined;
      return true;
    } catch {
      return false;
    } finally {
      this.pool.release(connection);
    }
  }

  /** All the branches of one commit end alike, so it does no harm to finish those of other sources too. */
  private async finishLeft(connection: Connection, id: string, outcome: Outcome): Promise<void> {
    const commitId = id.replace(/_\d+$/, '');
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const names = (await preparedNames(connection)).filter((name) => commitIdOf(name) === commitId);
      if (names.length === 0) return;
      // MariaDB lists a transaction whose connection is still open, but lets no other finish it.
      if (tries > 0) await sleep(RETRY_MILLIS);
      for (const name of names) {
        await connection.control(`${verbs[outcome]} ${xidOf(name)}`).catch((error: unknown) => {
          if (!hasNumber(error, UNKNOWN_XID, CHANGED_NOTHING)) throw error;
        });
      }
    }
    throw new TriviumError('SOURCE_UNAVAILABLE', 'A prepared transaction is still held by its connection.');
  }
}
