import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from '../../support/ports';
import { queryPostgres } from '../../support/postgres';
import { timed } from '../measure';
import { pgRows, type Stage } from '../stage';
import type { Federation, Peer } from './peer';

const INSTALLATIONS = '/usr/lib/postgresql';
const QUERY_CANCELED = '57014';

async function startDebianServer(stage: Stage): Promise<string> {
  if (!existsSync(INSTALLATIONS)) throw new Error('postgres_fdw needs the system package: apt-get install postgresql');
  const binaries = join(INSTALLATIONS, readdirSync(INSTALLATIONS).sort().at(-1)!, 'bin');
  const folder = mkdtempSync(join(tmpdir(), 'trivium-fdw-'));
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres']));
  const account = process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
  if (account) chownSync(folder, account.uid, account.gid);
  const run = (program: string, ...args: string[]) =>
    execFileSync(join(binaries, program), ['-D', 'data', ...args], { ...account, cwd: folder, stdio: 'pipe' });

  const [port, password] = [await freePort(), randomBytes(12).toString('hex')];
  writeFileSync(join(folder, 'password'), password);
  run('initdb', '-U', 'postgres', '--pwfile=password', '--auth=scram-sha-256', '--no-sync', '--locale=C', '-E', 'UTF8');
  const settings = `-p ${port} -h 127.0.0.1 -k '' -c work_mem=256MB -c jit=off`;
  run('pg_ctl', 'start', '-w', '-l', 'log', '-o', settings);
  stage.defer(() => (run('pg_ctl', 'stop', '-m', 'immediate'), rmSync(folder, { recursive: true })));
  return `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
}

/** The URL of a second PostgreSQL server, in which the tables are foreign and analysed. */
export async function startFdwServer(stage: Stage, { url, sources }: Federation): Promise<string> {
  const server = await startDebianServer(stage);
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
