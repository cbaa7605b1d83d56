import type { Session } from '@trivium/contracts';
import { log } from '@trivium/telemetry';
import { LRUCache } from 'lru-cache';
import { timedOut } from '../errors';
import { listNamespaces } from './listing';
import { ServerProcess } from './server-process';
import { READER } from './setup';
import { identifier, literal } from './sql-text';
import { changesBetween, type Twin, twinsOf } from './twins';

const IDLE_MILLIS = 5 * 60_000;

/** Everyone's questions wait for the one that runs. */
const QUESTION_MILLIS = 30_000;

/** Tools ask many questions in a row, which share one listing. A change made elsewhere shows after this long. */
const FRESH_MILLIS = 1000;

/** Nothing else clears away what dropped twins leave in the catalog. */
const CHANGES_PER_VACUUM = 2000;

interface Snapshot {
  readonly twins: readonly Twin[];
  /** The namespaces whose source did not answer. */
  readonly missing: readonly string[];
}

export interface Question {
  readonly session: Session;
  /** PostgreSQL's settings that bear on the answer. */
  readonly settings: Readonly<Record<string, string>>;
  readonly messages: Buffer;
  readonly signal: AbortSignal;
  readonly millis: number;
}

/**
 * Answers questions about pg_catalog in a real PostgreSQL, which holds empty twins of the tables that the asker may see.
 * One server takes all users in turn, and is brought to each one's view before it answers.
 */
export class PgCatalog {
  private readonly snapshots = new LRUCache<string, Snapshot>({ max: 100, ttl: FRESH_MILLIS });
  private generation = 0;
  private server: ServerProcess | undefined;
  private shown: { user?: string; twins: readonly Twin[] } = { twins: [] };
  private changesSinceVacuum = 0;
  private turn: Promise<unknown> = Promise.resolve();
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly folder: string) {}

  /** A statement may have changed what there is to see. */
  expire(): void {
    this.generation++;
  }

  async isRelation(name: string): Promise<boolean> {
    const server = this.server ?? (await this.inTurn(async (started) => started));
    return server.relations.has(name);
  }

  async ask({
    session,
    settings,
    messages,
    signal,
    millis,
  }: Question): Promise<{ bytes: Buffer; missing: readonly string[] }> {
    const { twins, missing } = await this.snapshotFor(session);
    const setAll = Object.entries(settings).map(([name, value]) => `set_config('${name}', ${literal(value)}, true)`);
    const preamble = `SELECT ${setAll.join(', ')}; SET SESSION AUTHORIZATION ${identifier(roleOf(session.user))}`;
    const bytes = await this.inTurn(async (server) => {
      await this.show(server, session.user, twins);
      signal.throwIfAborted();
      let reason: unknown;
      const interrupt = (why: unknown): void => {
        reason = why;
        server.stop();
      };
      const onAbort = (): void => interrupt(signal.reason);
      const limit = Math.min(millis, QUESTION_MILLIS);
      const timer = setTimeout(() => interrupt(timedOut(limit)), limit);
      signal.addEventListener('abort', onAbort);
      try {
        return await server.demand({ kind: 'ask', preamble, messages });
      } catch (error) {
        throw reason ?? error;
      } finally {
        clearTimeout(timer);
        signal.removeEventListener('abort', onAbort);
      }
    });
    return { bytes, missing };
  }

  async close(): Promise<void> {
    await this.turn;
    clearTimeout(this.idleTimer);
    this.server?.stop();
  }

  private async snapshotFor({ user, metadata }: Session): Promise<Snapshot> {
    const key = JSON.stringify([this.generation, user, metadata.rightsVersion]);
    const known = this.snapshots.get(key);
    if (known) return known;
    const listing = await listNamespaces(metadata, await metadata.namespaces());
    const missing = listing.filter(({ isUnavailable }) => isUnavailable).map(({ namespace }) => namespace.name);
    const snapshot = { twins: twinsOf(listing), missing };
    this.snapshots.set(key, snapshot);
    return snapshot;
  }

  private async show(server: ServerProcess, user: string, twins: readonly Twin[]): Promise<void> {
    if (user !== this.shown.user) {
      const statements = [`UPDATE pg_authid SET rolname = ${literal(roleOf(user))} WHERE oid = ${READER}`];
      await server.demand({ kind: 'change', statements });
    }
    const statements = twins === this.shown.twins ? [] : changesBetween(this.shown.twins, twins);
    this.changesSinceVacuum += statements.length;
    if (this.changesSinceVacuum > CHANGES_PER_VACUUM + twins.length) {
      statements.push('VACUUM', 'CHECKPOINT');
      this.changesSinceVacuum = 0;
    }
    if (statements.length > 0) {
      const { failures } = await server.send({ kind: 'change', statements });
      if (failures.length > 0) log.warn({ failures }, 'pg_catalog lacks some objects.');
    }
    this.shown = { user, twins };
  }

  private inTurn<T>(work: (server: ServerProcess) => Promise<T>): Promise<T> {
    const result = this.turn.then(async () => {
      clearTimeout(this.idleTimer);
      if (!this.server?.isRunning) {
        this.server = await ServerProcess.start(this.folder);
        this.shown = { twins: [] };
      }
      try {
        return await work(this.server);
      } finally {
        this.idleTimer = setTimeout(() => this.server?.stop(), IDLE_MILLIS).unref();
      }
    });
    this.turn = result.catch(() => undefined);
    return result;
  }
}

/** PostgreSQL's own roles, among them the superuser here, all start with `pg_`. No user may pass for one. */
const roleOf = (user: string): string => (user.startsWith('pg_') ? `user ${user}` : user);
