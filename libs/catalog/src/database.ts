import { messageOf, TriviumError } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import pg from 'pg';

const CONNECT_MILLIS = 10_000;

const unavailable = (cause: unknown): TriviumError =>
  cause instanceof TriviumError
    ? cause
    : new TriviumError('SOURCE_UNAVAILABLE', `The catalog cannot be used: ${messageOf(cause)}.`, { cause });

/** The catalog's PostgreSQL, with its failures as our errors. */
export class Database {
  readonly config: pg.ClientConfig;
  private readonly pool: pg.Pool;

  constructor(url: string) {
    this.config = {
      connectionString: url,
      connectionTimeoutMillis: CONNECT_MILLIS,
      keepAlive: true,
      application_name: 'trivium catalog',
    };
    this.pool = new pg.Pool(this.config);
    // A connection that breaks is reported by the query that uses it next; unheard, the event would end the process.
    this.pool.on('connect', (client) => client.on('error', () => undefined));
    this.pool.on('error', (error) => log.debug(`An idle catalog connection broke: ${error.message}`));
  }

  async query<Row extends pg.QueryResultRow>(text: string, values: unknown[] = []): Promise<Row[]> {
    try {
      return (await this.pool.query<Row>(text, values)).rows;
    } catch (error) {
      throw unavailable(error);
    }
  }

  async transaction<T>(work: (client: pg.ClientBase) => Promise<T>, mode = ''): Promise<T> {
    let client: pg.PoolClient | undefined;
    try {
      client = await this.pool.connect();
      await client.query(`BEGIN ${mode}`);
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

  close(): Promise<void> {
    return this.pool.end();
  }
}
