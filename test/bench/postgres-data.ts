import { homedir } from 'node:os';
import { join } from 'node:path';
import { type EmbeddedStore, startEmbeddedStore } from '../../apps/cli/src/embedded-store';
import { queryPostgres } from '../support/postgres';
import { loadTpch } from '../support/tpch';

export const CACHE = join(homedir(), '.cache', 'trivium', 'bench');

/** The PostgreSQL server that every side reads. Its databases are kept between runs. */
export const startSourceServer = (): Promise<EmbeddedStore> => startEmbeddedStore({ dataDir: CACHE });

/** A database gets its name only once it is complete. */
export async function keptDatabase(server: EmbeddedStore, name: string, fill: (url: string) => Promise<unknown>) {
  const admin = await server.database('postgres');
  if ((await queryPostgres(admin, 'SELECT FROM pg_database WHERE datname = $1', [name])).length === 0) {
    console.error(`Loading ${name}, once.`);
    await queryPostgres(admin, 'DROP DATABASE IF EXISTS draft WITH (FORCE)');
    await fill(await server.database('draft'));
    await queryPostgres(admin, `ALTER DATABASE draft RENAME TO "${name}"`);
  }
  return server.database(name);
}

/** Without the two indexes, PostgreSQL alone takes hours over the correlated subqueries. */
export const tpchDatabase = (server: EmbeddedStore, scale: number): Promise<string> =>
  keptDatabase(server, `tpch_${scale}`, async (url) => {
    await loadTpch(url, scale);
    await queryPostgres(url, 'CREATE INDEX ON lineitem (l_partkey, l_suppkey); CREATE INDEX ON orders (o_custkey)');
  });

export const ORDERS_PER_CUSTOMER = 50;
export const ORDERS_TABLE =
  '(id integer PRIMARY KEY, customer_id integer, total numeric(12, 2), placed date, note varchar(20))';

/** One table, `orders`: two integers, a decimal, a date and a short text. */
export const ordersDatabase = (server: EmbeddedStore, rows: number): Promise<string> =>
  keptDatabase(server, `orders_${rows}`, async (url) => {
    await queryPostgres(
      url,
      `CREATE TABLE orders ${ORDERS_TABLE};
       INSERT INTO orders SELECT n, n % ${rows / ORDERS_PER_CUSTOMER}, n % 99991 / 100.0, DATE '2020-01-01' + n % 2000, 'order ' || n
         FROM generate_series(1, ${rows}) n;
       CREATE INDEX ON orders (customer_id)`,
    );
    await queryPostgres(url, 'VACUUM ANALYZE');
  });
