import { setTimeout as sleep } from 'node:timers/promises';
import { TriviumError } from '@trivium/errors';
import type { Driver, SqlConnection } from './driver';
import { Neighbours } from './neighbours';

export interface PoolLimits {
  readonly size: number;
  readonly waitMillis: number;
}

/**
 * Statements may all be waiting for the locks that recovery is to free. So recovery has a share of its own, is served
 * first, and can have a connection kept back for it.
 */
type Purpose = 'statement' | 'recovery';

const RECOVERY_CONNECTIONS = 8;
/** About what the server takes to notice that a connection was closed. */
const HANG_UP_MILLIS = 50;
const SWEEP_MILLIS = 30_000;
/** Another replica may be the one that finishes a prepared transaction. */
const KEEP_BACK_MILLIS = 2000;

interface Waiter<C> {
  readonly purpose: Purpose;
  /** Is handed a connection, or nothing when there may be room to open one. */
  readonly wake: (connection?: C) => void;
}

const closed = (): TriviumError => new TriviumError('SOURCE_UNAVAILABLE', 'The source was closed.');

/** Lends the connection that was used last, whose statements are prepared and whose server process is warm. */
export class Pool<C extends SqlConnection> {
  protected readonly all = new Set<C>();
  private readonly idle: C[] = [];
  private readonly lent = new Map<C, Purpose>();
  /** Those that are lent, and those that are being opened. */
  private readonly taken = { statement: 0, recovery: 0 };
  private readonly waiters = { statement: new Set<Waiter<C>>(), recovery: new Set<Waiter<C>>() };
  /** While there are any, statements leave the last idle connection alone. */
  private readonly keptBackFor = new Map<string, NodeJS.Timeout>();
  /** This many connections, at the bottom of `idle`, were not needed since the last sweep. */
  private spare = 0;
  private isClosed = false;
  private metFullServer = false;
  private readonly sweeper = setInterval(() => this.sweep(), SWEEP_MILLIS).unref();
  private readonly neighbours: Neighbours;

  constructor(
    private readonly limits: PoolLimits,
    private readonly driver: Driver<C>,
  ) {
    this.neighbours = Neighbours.on(driver.server);
  }

  /** How many more statements could run now. None is promised if the server has lately been full. */
  get room(): number {
    return this.metFullServer ? 0 : this.limits.size - this.taken.statement;
  }

  async acquire(signal?: AbortSignal, purpose: Purpose = 'statement'): Promise<C> {
    let connection = this.takeIdle(purpose);
    while (!connection) {
      if (this.isClosed) throw closed();
      connection =
        (this.hasRoom(purpose) ? await this.open(purpose) : undefined) ??
        this.takeIdle(purpose) ??
        (await this.wait(purpose, signal));
    }
    connection.signal = signal;
    return connection;
  }

  /** A connection in any state but idle is closed, which ends its work at the server. */
  release(connection: C): void {
    const purpose = this.lent.get(connection);
    if (purpose === undefined) return;
    this.lent.delete(connection);
    this.taken[purpose]--;
    connection.signal = undefined;
    if (connection.isIdle) this.idle.push(connection);
    else this.discard(connection);
    this.serveWaiters();
    if (this.idle.length > 0) this.neighbours.noteIdle(this);
  }

  async use<T>(work: (connection: C) => Promise<T>, purpose?: Purpose): Promise<T> {
    const connection = await this.acquire(undefined, purpose);
    try {
      return await work(connection);
    } finally {
      this.release(connection);
    }
  }

  /** Makes sure that a prepared transaction can be finished at once, even if the server allows no further connection. */
  keepOneBack(id: string): void {
    clearTimeout(this.keptBackFor.get(id));
    this.keptBackFor.set(id, setTimeout(() => this.stopKeepingBack(id), KEEP_BACK_MILLIS).unref());
  }

  stopKeepingBack(id: string): void {
    clearTimeout(this.keptBackFor.get(id));
    if (this.keptBackFor.delete(id)) this.serveWaiters();
  }

  closeIdle(): boolean {
    const closing = this.idle.splice(this.keptBackFor.size > 0 ? 1 : 0);
    for (const connection of closing) this.discard(connection);
    this.spare = 0;
    return closing.length > 0;
  }

  close(): void {
    this.isClosed = true;
    this.neighbours.forget(this);
    clearInterval(this.sweeper);
    for (const connection of this.all) connection.close();
    for (const waiter of [...this.waiters.recovery, ...this.waiters.statement]) waiter.wake();
  }

  private hasRoom(purpose: Purpose): boolean {
    const { size } = this.limits;
    return this.taken[purpose] < (purpose === 'statement' ? size : Math.min(size, RECOVERY_CONNECTIONS));
  }

  private lend(connection: C, purpose: Purpose): C {
    this.lent.set(connection, purpose);
    this.taken[purpose]++;
    return connection;
  }

  private takeIdle(purpose: Purpose): C | undefined {
    const keptBack = purpose === 'statement' && this.keptBackFor.size > 0 ? 1 : 0;
    while (this.hasRoom(purpose) && this.idle.length > keptBack) {
      const connection = this.idle.pop();
      this.spare = Math.min(this.spare, this.idle.length);
      if (connection?.isIdle) return this.lend(connection, purpose);
      if (connection) this.discard(connection);
    }
    return undefined;
  }

  /** Gives nothing if the server is full but one of our own connections will come free. */
  private async open(purpose: Purpose): Promise<C | undefined> {
    this.taken[purpose]++;
    try {
      const connection = await this.connect();
      if (this.isClosed) connection.close();
      this.all.add(connection);
      this.lent.set(connection, purpose);
      return connection;
    } catch (error) {
      this.taken[purpose]--;
      this.metFullServer ||= this.driver.isServerFull(error);
      if (this.driver.isServerFull(error) && this.all.size + this.taken.statement + this.taken.recovery > 0)
        return undefined;
      this.serveWaiters();
      throw error;
    }
  }

  private async connect(): Promise<C> {
    try {
      return await this.driver.connect();
    } catch (error) {
      if (!this.driver.isServerFull(error) || !this.neighbours.makeRoomFor(this)) throw error;
      await sleep(HANG_UP_MILLIS);
      return this.connect();
    }
  }

  private wait(purpose: Purpose, signal: AbortSignal | undefined): Promise<C | undefined> {
    signal?.throwIfAborted();
    const { size, waitMillis } = this.limits;
    return new Promise<C | undefined>((resolve, reject) => {
      const wake = (connection?: C): void => {
        this.waiters[purpose].delete(waiter);
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        resolve(connection);
      };
      const waiter = { purpose, wake };
      // The caller's next turn sees the signal.
      const abort = (): void => wake();
      const timer = setTimeout(() => {
        const message = `No connection to ${this.driver.product} came free within ${waitMillis / 1000} s (pool_size is ${size}).`;
        reject(new TriviumError('LIMIT_EXCEEDED', message));
        wake();
      }, waitMillis);
      signal?.addEventListener('abort', abort);
      this.waiters[purpose].add(waiter);
    });
  }

  /** Hands out what is idle. The first waiter that gets none of it may try to open a connection. */
  private serveWaiters(): void {
    const hadIdle = this.idle.length > 0;
    for (const waiters of [this.waiters.recovery, this.waiters.statement]) {
      for (const { purpose, wake } of waiters) {
        const connection = this.takeIdle(purpose);
        if (connection) wake(connection);
        else {
          // Where a connection has just changed hands, no room came free at the server.
          if (this.hasRoom(purpose) && (!hadIdle || this.idle.length > 0)) wake();
          break;
        }
      }
    }
  }

  private discard(connection: C): void {
    connection.close();
    this.all.delete(connection);
  }

  private sweep(): void {
    for (const connection of this.idle.splice(0, this.spare)) this.discard(connection);
    this.spare = this.idle.length;
    this.metFullServer = false;
  }
}
