// The PostgreSQL door, with PostgreSQL's own programs as the client on both sides.
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runProgram } from '../../support/clients';
import { postgresProgram } from '../../support/debian-postgres';
import { queryPostgres } from '../../support/postgres';
import { race, type Side } from '../measure';
import { startFdwServer } from '../peers/postgres-fdw';
import { ORDERS_TABLE, ordersDatabase } from '../postgres-data';
import { figure, judge, report, times } from '../report';
import type { Stage, Workload } from '../stage';

const doorUrl = async (stage: Stage, url: string): Promise<string> =>
  `${(await stage.trivium({ shop: url })).pgUrl()}?options=-csearch_path%3Dshop`;

function scratchFolder(stage: Stage): string {
  const folder = mkdtempSync(join(tmpdir(), 'trivium-door-'));
  stage.defer(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function psql(url: string, script: string): Promise<number> {
  const start = performance.now();
  await runProgram(await postgresProgram('psql'), ['-Xq', '-v', 'ON_ERROR_STOP=1', '-o', '/dev/null', url], {
    input: script,
  });
  return performance.now() - start;
}

export const pgbench: Workload = async (stage) => {
  const program = await postgresProgram('pgbench');
  const url = await stage.server.database('pgbench');
  const scale = 10 * stage.scale;
  await runProgram(program, ['-i', '-q', '-s', String(scale), url]);
  const tables = ['pgbench_accounts', 'pgbench_branches'];
  const urls = {
    direct: url,
    fdw: await startFdwServer(stage, { url, sources: { shop: tables } }),
    trivium: await doorUrl(stage, url),
  };
  // Asking the source for an estimate at each plan only slows a point read.
  await queryPostgres(urls.fdw, `ALTER SERVER shop OPTIONS (SET use_remote_estimate 'false', SET fetch_size '100')`);
  for (const clients of [1, 64]) {
    const side =
      (at: string): Side =>
      async () => {
        const printed = await runProgram(program, ['-n', '-S', '-M', 'prepared', '-T', '3', '-c', String(clients), at]);
        return { millis: 1000 / Number(/^tps = ([\d.]+)/m.exec(printed)![1]) };
      };
    const standings = await race(
      { direct: side(urls.direct), fdw: side(urls.fdw), trivium: side(urls.trivium) },
      { warmUps: 1, rounds: 3 },
    );
    const rates = Object.entries(standings).map(([name, { millis }]) => `${name} ${figure(1000 / millis)}/s`);
    report(`${clients} at once: ${rates.join(', ')}`);
    judge('time for each read, times postgres_fdw', standings.trivium.millis / standings.fdw.millis, 1);
  }
};

export const copyOut: Workload = async (stage) => {
  const url = await ordersDatabase(stage.server, 1e6 * stage.scale);
  const file = join(scratchFolder(stage), 'orders.txt');
  const side =
    (at: string): Side =>
    async () => ({
      millis: await psql(at, `\\copy orders TO '${file}'`),
      rows: [[createHash('sha256').update(readFileSync(file, 'utf8').split('\n').sort().join()).digest('base64')]],
    });
  const standings = await race(
    { direct: side(url), trivium: side(await doorUrl(stage, url)) },
    { warmUps: 1, rounds: 5 },
  );
  report(times(standings));
  judge('times the source', standings.trivium.millis / standings.direct.millis, 2);
};

export const copyIn: Workload = async (stage) => {
  const file = join(scratchFolder(stage), 'orders.txt');
  await psql(await ordersDatabase(stage.server, 1e6 * stage.scale), `\\copy orders TO '${file}'`);
  const url = await stage.server.database('inserts');
  await queryPostgres(url, `DROP TABLE IF EXISTS orders; CREATE TABLE orders ${ORDERS_TABLE}`);
  const side =
    (at: string): Side =>
    async () => {
      await queryPostgres(url, 'TRUNCATE orders');
      const millis = await psql(at, `\\copy orders FROM '${file}'`);
      return { millis, rows: await queryPostgres(url, 'SELECT count(*), sum(hashtext(orders::text)) FROM orders') };
    };
  const standings = await race(
    { direct: side(url), trivium: side(await doorUrl(stage, url)) },
    { warmUps: 1, rounds: 3 },
  );
  report(times(standings));
  judge('times the source', standings.trivium.millis / standings.direct.millis, 3);
};

export const describeTable: Workload = async (stage) => {
  const url = await ordersDatabase(stage.server, 1e6 * stage.scale);
  const repeats = 20;
  const side =
    (at: string): Side =>
    async () => ({ millis: (await psql(at, '\\d orders\n'.repeat(repeats))) / repeats });
  const standings = await race(
    { direct: side(url), trivium: side(await doorUrl(stage, url)) },
    { warmUps: 2, rounds: 5 },
  );
  report(times(standings));
  judge("times PostgreSQL's own", standings.trivium.millis / standings.direct.millis, 5);
};
