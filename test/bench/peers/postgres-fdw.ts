import pg from 'pg';
import { startDebianPostgres } from '../../support/debian-postgres';
import { queryPostgres } from '../../support/postgres';
import { timed } from '../measure';
import { pgRows, type Stage } from '../stage';
import type { Federation, Peer } from './peer';

const QUERY_CANCELED = '57014';

/** The URL of a second PostgreSQL server, in which the tables are foreign and analysed. */
export async function startFdwServer(stage: Stage, { url, sources }: Federation): Promise<string> {
  const { url: server, stop } = await startDebianPostgres();
  stage.defer(stop);
  const { hostname, port, pathname, username, password } = new URL(url);
  await queryPostgres(server, 'CREATE EXTENSION postgres_fdw');
  for (const [source, tables] of Object.entries(sources)) {
    await queryPostgres(
      server,
      `CREATE SERVER ${source} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '${hostname}', port '${port}',
         dbname '${pathname.slice(1)}', use_remote_estimate 'true', fetch_size '50000');
       CREATE USER MAPPING FOR postgres SERVER ${source} OPTIONS (user '${username}', password '${password}');
       IMPORT FOREIGN SCHEMA public LIMIT TO (${tables}) FROM SERVER ${source} INTO public;
       ANALYZE ${tables}`,
    );
  }
  return server;
}

export async function startFdw(stage: Stage, federation: Federation): Promise<Peer> {
  const client = await stage.pg(await startFdwServer(stage, federation));
  return async (text, millis) => {
    await client.query(`SET statement_timeout = ${millis}`);
    return timed(() => pgRows(client, { text })).catch((error: unknown) => {
      if (error instanceof pg.DatabaseError && error.code === QUERY_CANCELED) return { millis, failure: 'stopped' };
      throw error;
    });
  };
}
