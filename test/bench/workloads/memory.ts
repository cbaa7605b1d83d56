import { createWriteStream, existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { queryPostgres } from '../../support/postgres';
import { checkSame, timed } from '../measure';
import { CACHE, ordersDatabase } from '../postgres-data';
import { figure, judge, report } from '../report';
import { adapterPid, peakMegabytes, rowsIn, type Workload } from '../stage';

export const slowStream: Workload = async (stage) => {
  const rows = 1e7 * stage.scale;
  const trivium = await stage.trivium({ shop: await ordersDatabase(stage.server, rows) });
  let [count, sum] = [0, 0];
  for await (const page of trivium.client.stream('SELECT * FROM shop.orders', { fetchSize: 10_000 })) {
    // The long pause lets every buffer on the way fill up.
    await sleep(count === 0 ? 3000 : 15);
    for (const [id] of rowsIn(page)) [count, sum] = [count + 1, sum + Number(id)];
  }
  checkSame('The stream', [[count, sum]], [[rows, (rows * (rows + 1)) / 2]]);
  judge('peak MB of the gateway', peakMegabytes(trivium.pid), 300);
  judge('peak MB of the adapter', peakMegabytes(adapterPid(trivium, 'postgres')), 300);
};

/** Every row and column of both sides must reach the merge. */
export const largeJoin = {
  text: `SELECT count(*) FROM shop.orders s JOIN archive.orders a ON s.id = a.id
    WHERE s.total + a.total > 100 AND s.customer_id <= a.customer_id AND s.placed <= a.placed AND s.note <= a.note`,
  answer: (url: string) => queryPostgres(url, 'SELECT count(*) FROM orders WHERE total > 50'),
  bytesPerRow: 2 * (4 + 4 + 8 + 4 + 17),
};

const MEMORY_LIMIT = 180e6;

function bytesIn(folder: string): number {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  return names.reduce((sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0), 0);
}

export const spillingJoin: Workload = async (stage) => {
  const rows = 1e7 * stage.scale;
  const url = await ordersDatabase(stage.server, rows);
  const trivium = await stage.trivium({ shop: url, archive: url }, ['--query-memory-bytes', String(MEMORY_LIMIT)]);
  let spilled = 0;
  const watcher = setInterval(() => (spilled = Math.max(spilled, bytesIn(join(trivium.dataDir, 'scratch')))), 100);
  stage.defer(() => clearInterval(watcher));
  const sample = await timed(async () => rowsIn(await trivium.client.sql(largeJoin.text)));
  checkSame('The join', sample.rows!, await largeJoin.answer(url));
  report(
    `inputs of ${figure((rows * largeJoin.bytesPerRow) / MEMORY_LIMIT)} times the limit: ${figure(sample.millis)} ms, ` +
      `${figure(spilled / 1e6)} MB spilled, the gateway's peak ${figure(peakMegabytes(trivium.pid))} MB`,
  );
};

const REGIONS = ['north', 'east', 'south', 'west'];
const CSV_LINE_BYTES = 100;

function* csvText(rows: number): Generator<string> {
  const line = (id: number) =>
    `${id},${REGIONS[id % 4]},${id % 100}.25,2026-03-${10 + (id % 20)},"Parcel ${id}, left at the door `
      .padEnd(CSV_LINE_BYTES - 2, '.')
      .concat('"\n');
  yield 'id,region,amount,sold,note\n';
  for (let start = 0; start < rows; start += 1000)
    yield Array.from({ length: 1000 }, (_, index) => line(start + index)).join('');
}

export const largeCsv: Workload = async (stage) => {
  const rows = (1e9 * stage.scale) / CSV_LINE_BYTES;
  const folder = join(CACHE, `csv-${rows}`);
  if (!existsSync(join(folder, 'sales.csv'))) {
    mkdirSync(folder, { recursive: true });
    await pipeline(csvText(rows), createWriteStream(join(folder, '.draft')));
    renameSync(join(folder, '.draft'), join(folder, 'sales.csv'));
  }
  const trivium = await stage.trivium({}, ['--files-root', CACHE]);
  await trivium.client.sql(`CREATE SOURCE raw TYPE 'files' OPTIONS (path 'csv-${rows}')`);
  const text = 'SELECT region, count(*), sum(amount) FROM raw.sales GROUP BY region';
  const sample = await timed(async () => rowsIn(await trivium.client.sql(text)));
  const expected = REGIONS.map((region, index) => [region, rows / 4, (rows / 4) * (48.25 + index)]);
  checkSame('The aggregate', sample.rows!, expected);
  report(
    `${figure(sample.millis)} ms with the first reading, the gateway's peak ${figure(peakMegabytes(trivium.pid))} MB`,
  );
  judge('peak MB of the adapter', peakMegabytes(adapterPid(trivium, 'files')), 500);
};
