import { messageOf, TriviumError } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import pg from 'pg';

const CONNECT_MILLIS = 10_000;

const unavailable = (cause: unknown): TriviumError =>
  cause instanceof TriviumError
    ? cause
    : new TriviumError('SOURCE_UNAVAILABLE', `The catalog cannot be used: ${messageOf(cause)}.`, { cause });

function poolOf(config: pg.ClientConfig): pg.Pool {
  const pool = new pg.Pool(config);
  // A connection that breaks is reported by the query that uses it next; unheard, the event would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));
  return pool.on('error', (error) => log.debug(`An idle catalog connection broke: ${error.message}`));
}

/** The catalog's PostgreSQL, with its failures as our errors. */
export class Database {
  readonly config: pg.ClientConfig;
  /** Apart, so that transactions which wait for a lock cannot take the connection that its holder needs for a query. */
  private readonly queries: pg.Pool;
  private readonly transactions: pg.Pool;

  constructor(url: string) {
    this.config = {
      connectionString: url,
      connectionTimeoutMillis: CONNECT_MILLIS,
      keepAlive: true,
      application_name: 'trivium catalog',
    };
    this.queries = poolOf(this.config);
    this.transactions = poolOf(this.config);
  }

  async query<Row extends pg.QueryResultRow>(text: string, values: unknown[] = []): Promise<Row[]> {
    try {
      return (await this.queries.query<Row>(text, values)).rows;
    } catch (error) {
      throw unavailable(error);
    }
  }

  async transaction<T>(work: (client: pg.ClientBase) => Promise<T>): Promise<T> {
    let client: pg.PoolClient | undefined;
    try {
      client = await this.transactions.connect();
      await client.query('BEGIN');
      const result = await work(client);
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, whatever state it is in.
      client?.release(true);
      throw unavailable(error);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.queries.end(), this.transactions.end()]);
  }
}
