import { hasCode, TriviumError } from '@trivium/errors';
import { Connection } from './connection';
import { type ConnectionSettings, logIn, TOO_MANY_CONNECTIONS } from './login';

export interface PoolSettings extends ConnectionSettings {
  readonly size: number;
  readonly waitMillis: number;
}

const SWEEP_MILLIS = 30_000;

const closed = (): TriviumError => new TriviumError('SOURCE_UNAVAILABLE', 'The source was closed.');

/** Lends the connection that was used last, whose statements are prepared and whose server process is warm. */
export class Pool {
  private readonly all = new Set<Connection>();
  private readonly idle: Connection[] = [];
  /** Each is handed a connection, or nothing when there is room to open one. */
  private readonly waiters = new Set<(connection?: Connection) => void>();
  private opening = 0;
  /** This many connections, at the bottom of `idle`, were not needed since the last sweep. */
  private spare = 0;
  private isClosed = false;
  private readonly sweeper = setInterval(() => this.sweep(), SWEEP_MILLIS).unref();

  constructor(private readonly settings: PoolSettings) {}

  async acquire(signal?: AbortSignal): Promise<Connection> {
    let connection = this.takeIdle();
    while (!connection) {
      if (this.isClosed) throw closed();
      const hasRoom = this.all.size + this.opening < this.settings.size;
      connection = (hasRoom ? await this.open() : undefined) ?? this.takeIdle() ?? (await this.wait(signal));
    }
    connection.signal = signal;
    return connection;
  }

  /** A connection in any state but idle is closed, which ends its work at the server. */
  release(connection: Connection): void {
    connection.signal = undefined;
    if (!connection.isIdle) this.discard(connection);
    else if (!this.wake(connection)) this.idle.push(connection);
  }

  async use<T>(work: (connection: Connection) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const connection = await this.acquire(signal);
    try {
      return await work(connection);
    } finally {
      this.release(connection);
    }
  }

  /** After a change of schema, prepared statements may describe columns as they no longer are. */
  forgetStatements(): void {
    for (const connection of this.all) connection.statements.clear();
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.sweeper);
    for (const connection of this.all) connection.channel.close();
    for (const waiter of this.waiters) waiter();
  }

  private takeIdle(): Connection | undefined {
    for (let connection = this.idle.pop(); connection; connection = this.idle.pop()) {
      this.spare = Math.min(this.spare, this.idle.length);
      if (connection.isIdle) return connection;
      this.discard(connection);
    }
    return undefined;
  }

  /** Gives nothing if the server is full but one of our own connections will come free. */
  private async open(): Promise<Connection | undefined> {
    this.opening++;
    try {
      const connection = new Connection(await logIn(this.settings), this.settings.lockMillis);
      if (this.isClosed) connection.channel.close();
      this.all.add(connection);
      return connection;
    } catch (error) {
      const isFull = hasCode(error, 'SOURCE_UNAVAILABLE') && error.context.details?.sqlState === TOO_MANY_CONNECTIONS;
      if (isFull && this.all.size + this.opening > 1) return undefined;
      this.wake();
      throw error;
    } finally {
      this.opening--;
    }
  }

  private wait(signal: AbortSignal | undefined): Promise<Connection | undefined> {
    signal?.throwIfAborted();
    const { size, waitMillis } = this.settings;
    return new Promise<Connection | undefined>((resolve, reject) => {
      const leave = (connection?: Connection): void => {
        this.waiters.delete(leave);
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        resolve(connection);
      };
      // The caller's next turn sees the signal.
      const abort = (): void => leave();
      const timer = setTimeout(() => {
        const message = `No connection to PostgreSQL came free within ${waitMillis / 1000} s (pool_size is ${size}).`;
        reject(new TriviumError('LIMIT_EXCEEDED', message));
        leave();
      }, waitMillis);
      signal?.addEventListener('abort', abort);
      this.waiters.add(leave);
    });
  }

  private wake(connection?: Connection): boolean {
    const [first] = this.waiters;
    first?.(connection);
    return first !== undefined;
  }

  private discard(connection: Connection): void {
    connection.channel.close();
    this.all.delete(connection);
    this.wake();
  }

  private sweep(): void {
    for (const connection of this.idle.splice(0, this.spare)) this.discard(connection);
    this.spare = this.idle.length;
  }
}
