import { setTimeout as sleep } from 'node:timers/promises';
import { queryPostgres } from '../../support/postgres';
import type { Trivium } from '../../support/trivium';
import { checkSame, percentile, race, type Rows, type Side, timed } from '../measure';
import { startFdwServer } from '../peers/postgres-fdw';
import { ordersDatabase } from '../postgres-data';
import { figure, judge, report, times } from '../report';
import { pgRows, rowsIn, type Stage, type Workload } from '../stage';
import { largeJoin } from './memory';

type Reader = (id: number) => Promise<Rows>;

const READ = 'SELECT id, customer_id, total, placed, note FROM orders WHERE id = ';
const CLIENTS = 64;

async function triviumReader(trivium: Trivium): Promise<Reader> {
  const statement = await (await trivium.connect({ namespace: 'shop' })).prepare(`${READ}?`);
  return async (id) => rowsIn(await statement.execute([id]));
}

async function pgReader(stage: Stage, url: string): Promise<Reader> {
  const client = await stage.pg(url);
  return (id) => pgRows(client, { name: 'read', text: `${READ}$1`, values: [id] });
}

/** Scatters the reads over the table, in the same way for every side. */
const idOf = (read: number, rows: number): number => 1 + ((read * 7919) % rows);

/** Each reader waits for one answer before it asks again. The time is that of all of them, divided by the reads. */
function reading(readers: readonly Reader[], reads: number, rows: number): Side {
  let done = 0;
  return async () => {
    const [found, end] = [[] as Rows[number][], done + reads];
    const keepReading = async (read: Reader) => {
      while (done < end) found.push(...(await read(idOf(done++, rows))));
    };
    const { millis } = await timed(() => Promise.all(readers.map(keepReading)).then(() => found));
    return { millis: millis / reads, rows: found };
  };
}

export const pointReads: Workload = async (stage) => {
  const rows = 1e6 * stage.scale;
  const url = await ordersDatabase(stage.server, rows);
  const trivium = await stage.trivium({ shop: url });
  const fdwUrl = await startFdwServer(stage, { url, sources: { shop: ['orders'] } });
  // Asking the source for an estimate at each plan only slows a point read.
  await queryPostgres(fdwUrl, `ALTER SERVER shop OPTIONS (SET use_remote_estimate 'false', SET fetch_size '100')`);
  for (const [clients, reads] of [
    [1, 500],
    [CLIENTS, 2000],
  ] as const) {
    const side = async (connect: () => Promise<Reader>) =>
      reading(await Promise.all(Array.from({ length: clients }, connect)), reads, rows);
    const sides = {
      direct: await side(() => pgReader(stage, url)),
      fdw: await side(() => pgReader(stage, fdwUrl)),
      trivium: await side(() => pgReader(stage, `${trivium.pgUrl()}?options=-csearch_path%3Dshop`)),
      'trivium by Prism': await side(() => triviumReader(trivium)),
    };
    const standings = await race(sides, { warmUps: clients === 1 ? 10 : 2, rounds: clients === 1 ? 11 : 5 });
    const rates = Object.entries(standings).map(([name, { millis }]) => `${name} ${figure(1000 / millis)}/s`);
    report(clients === 1 ? `one client: ${times(standings)}` : `${clients} clients: ${rates.join(', ')}`);
    judge(
      'time for each read, times postgres_fdw, both through pg',
      standings.trivium.millis / standings.fdw.millis,
      1,
    );
  }
};

export const readsDuringMerge: Workload = async (stage) => {
  const rows = 1e7 * stage.scale;
  const url = await ordersDatabase(stage.server, rows);
  const trivium = await stage.trivium({ shop: url, archive: url });
  const read = await triviumReader(trivium);
  await reading([read], 3000, rows)();
  // A gateway's first merge loads DuckDB.
  await trivium.client.sql('SELECT 1 FROM shop.orders s, archive.orders a WHERE s.id = 1 AND a.id = 2');

  let isMerging = true;
  const merged = timed(async () => rowsIn(await trivium.client.sql(largeJoin.text))).finally(() => (isMerging = false));
  const latencies: number[] = [];
  const keepReading = async () => {
    for (; isMerging; await sleep(2)) latencies.push((await timed(() => read(idOf(latencies.length, rows)))).millis);
  };
  const [merge] = await Promise.all([merged, keepReading()]);
  checkSame('The merge', merge.rows!, await largeJoin.answer(url));
  const [middle, slowest] = [percentile(latencies, 0.5), Math.max(...latencies)].map(figure);
  report(
    `${latencies.length} reads in a merge of ${figure(merge.millis)} ms: median ${middle} ms, slowest ${slowest} ms`,
  );
  judge('p99 in ms', percentile(latencies, 0.99), 25);
};
