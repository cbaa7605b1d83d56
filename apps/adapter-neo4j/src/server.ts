import { setTimeout } from 'node:timers/promises';
import { hasCode, TriviumError } from '@trivium/errors';
import neo4j, { type Driver, type Result, type Session, type Transaction } from 'neo4j-driver';
import { rethrow, translateError } from './errors';
import { FETCH_SIZE, recordBlocks } from './record-blocks';

export interface ServerSettings {
  readonly url: string;
  readonly user: string;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly poolSize: number;
  readonly poolMillis: number;
  readonly connectMillis: number;
}

export type Parameters = Readonly<Record<string, unknown>>;

/** How many of each kind a statement made. */
export type Changes = Readonly<Record<string, number>>;

const CONFLICT_PATIENCE_MILLIS = 10_000;

/** Neo4j rolled the transaction back for a reason that may pass, such as a deadlock or a change of leader. */
const isTransient = (error: unknown): boolean =>
  hasCode(error, 'TRANSACTION_CONFLICT', 'SOURCE_UNAVAILABLE') &&
  /^Neo\.TransientError\.Transaction\.|\.NotALeader$/.test(error.context.details?.status ?? '');

/** The driver formats a stack trace for each statement in case it fails, which takes a sixth of a small one's time here. */
function withoutStack(start: () => Result): Result {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 0;
  try {
    return start();
  } finally {
    Error.stackTraceLimit = limit;
  }
}

/** A session, for one auto-commit read at a time or for one transaction. */
export class Runner {
  /** Of the call that is using it. Neo4j cancels a statement only together with its transaction. */
  signal: AbortSignal | undefined;
  /** Neo4j cannot undo one statement: any failure at the server ends the transaction. */
  private hasFailed = false;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly session: Session,
    private readonly transaction?: Transaction,
  ) {}

  /** Gives the records' values, in blocks. */
  async *records(
    text: string,
    parameters: Parameters = {},
    onEnd?: (changes: Changes) => void,
  ): AsyncGenerator<unknown[][]> {
    const { signal } = this;
    signal?.throwIfAborted();
    this.checkUsable();
    const cancel = (): void => void this.close();
    signal?.addEventListener('abort', cancel);
    try {
      const result = withoutStack(() => (this.transaction ?? this.session).run(text, parameters));
      const changes = yield* recordBlocks(result);
      // A closed session ends its result early, as if it were whole.
      this.checkUsable();
      onEnd?.(changes);
    } catch (error) {
      this.hasFailed = this.transaction !== undefined;
      signal?.throwIfAborted();
      throw translateError(error);
    } finally {
      signal?.removeEventListener('abort', cancel);
    }
  }

  async query(text: string, parameters?: Parameters): Promise<unknown[][]> {
    const blocks: unknown[][][] = [];
    for await (const block of this.records(text, parameters)) blocks.push(block);
    return blocks.flat();
  }

  async run(text: string, parameters?: Parameters): Promise<Changes> {
    let changes: Changes = {};
    const records = this.records(text, parameters, (made) => (changes = made));
    while (!(await records.next()).done);
    return changes;
  }

  async commit(): Promise<void> {
    this.checkUsable();
    try {
      await this.transaction?.commit().catch(rethrow);
    } catch (error) {
      if (!hasCode(error, 'SOURCE_UNAVAILABLE', 'SOURCE_ERROR')) throw error;
      throw new TriviumError('OUTCOME_UNKNOWN', `${error.message} The change may or may not have been committed.`);
    }
  }

  /** Stops what is running, and rolls back what is not committed. */
  close(): Promise<void> {
    return (this.closing ??= this.session.close().catch(() => undefined));
  }

  private checkUsable(): void {
    if (!this.hasFailed && !this.closing) return;
    throw new TriviumError('TRANSACTION_FAILED', 'A statement failed, and Neo4j rolled back the whole transaction.');
  }
}

/** One database of one server or cluster. */
export class Server {
  private readonly driver: Driver;
  /** Makes a cluster's readers wait until they have what this adapter last saw at the leader. */
  private readonly bookmarks = neo4j.bookmarkManager();
  private readonly isRouted: boolean;
  private hasFollowers = false;
  private database: string | undefined;

  constructor({ url, user, password, database, ...limits }: ServerSettings) {
    this.database = database;
    this.isRouted = url.startsWith('neo4j');
    this.driver = neo4j.driver(url, password === undefined ? undefined : neo4j.auth.basic(user, password), {
      useBigInt: true,
      maxConnectionPoolSize: limits.poolSize,
      connectionAcquisitionTimeout: limits.poolMillis,
      connectionTimeout: limits.connectMillis,
      notificationFilter: { minimumSeverityLevel: 'OFF' },
      telemetryDisabled: true,
    });
  }

  /** Also fixes the name, which spares each later session the search for the user's home database. */
  async databaseName(): Promise<string> {
    const rows = await this.read((runner) => runner.query('CALL db.info() YIELD name RETURN name'));
    this.database = String(rows[0]?.[0]);
    if (this.isRouted) {
      const servers = `CALL dbms.routing.getRoutingTable({}, $database) YIELD servers UNWIND servers AS server
        UNWIND server.addresses AS address RETURN DISTINCT address`;
      this.hasFollowers = (await this.read((runner) => runner.query(servers, { database: this.database }))).length > 1;
    }
    return this.database;
  }

  /** The server refuses any write on it. */
  async reader(): Promise<Runner> {
    // A client's last write may have gone through another replica of the adapter, so the leader gives the bookmark.
    if (this.hasFollowers) await this.write((runner) => runner.run('RETURN 1'));
    return new Runner(this.session('READ'));
  }

  async begin(): Promise<Runner> {
    const session = this.session('WRITE');
    try {
      return new Runner(session, await session.beginTransaction());
    } catch (error) {
      await session.close().catch(() => undefined);
      throw translateError(error);
    }
  }

  async read<T>(work: (runner: Runner) => Promise<T>): Promise<T> {
    const runner = await this.reader();
    return work(runner).finally(() => runner.close());
  }

  /** All or nothing. The work may run several times, so it must have no other effect. */
  async write<T>(work: (runner: Runner) => Promise<T>): Promise<T> {
    const deadline = Date.now() + CONFLICT_PATIENCE_MILLIS;
    for (let attempt = 1; ; attempt++) {
      const runner = await this.begin();
      try {
        const result = await work(runner);
        await runner.commit();
        return result;
      } catch (error) {
        if (!isTransient(error) || Date.now() > deadline) throw error;
      } finally {
        await runner.close();
      }
      await setTimeout(Math.random() * Math.min(250, 5 * 2 ** attempt));
    }
  }

  close(): Promise<void> {
    return this.driver.close();
  }

  private session(defaultAccessMode: 'READ' | 'WRITE'): Session {
    const { database, bookmarks: bookmarkManager } = this;
    return this.driver.session({ database, defaultAccessMode, bookmarkManager, fetchSize: FETCH_SIZE });
  }
}
