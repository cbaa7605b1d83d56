import { messageOf, TriviumError } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import { Kysely } from 'kysely';
import pg from 'pg';
import { CatalogDialect } from './dialect';
import { type Queries, SCHEMA, type Tables } from './tables';

const CONNECT_MILLIS = 10_000;
/** Not for transactions, which wait for one another's locks. */
const QUERY_MILLIS = 15_000;

const unavailable = (cause: unknown): TriviumError =>
  cause instanceof TriviumError
    ? cause
    : new TriviumError('SOURCE_UNAVAILABLE', `The catalog cannot be used: ${messageOf(cause)}.`, { cause });

function connect(config: pg.ClientConfig): Queries {
  const pool = new pg.Pool(config);
  // A connection that breaks is reported by the query that uses it next; unheard, the event would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));
  pool.on('error', (error) => log.debug(`An idle catalog connection broke: ${error.message}`));
  return new Kysely<Tables>({ dialect: new CatalogDialect({ pool }) }).withSchema(SCHEMA);
}

/** The catalog's PostgreSQL, with its failures as our errors. */
export class Database {
  readonly config: pg.ClientConfig;
  /** Apart, so that transactions which wait for a lock cannot take the connection that its holder needs for a query. */
  private readonly queries: Queries;
  private readonly transactions: Queries;

  constructor(url: string) {
    this.config = {
      connectionString: url,
      connectionTimeoutMillis: CONNECT_MILLIS,
      keepAlive: true,
      application_name: 'trivium catalog',
    };
    this.queries = connect({ ...this.config, query_timeout: QUERY_MILLIS });
    this.transactions = connect(this.config);
  }

  async run<T>(work: (db: Queries) => Promise<T>): Promise<T> {
    try {
      return await work(this.queries);
    } catch (error) {
      throw unavailable(error);
    }
  }

  async transaction<T>(work: (db: Queries) => Promise<T>): Promise<T> {
    try {
      return await this.transactions.transaction().execute(work);
    } catch (error) {
      throw unavailable(error);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.queries.destroy(), this.transactions.destroy()]);
  }
}
