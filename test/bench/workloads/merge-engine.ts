import { jdbcCatalog, startTrino } from '../../support/trino';
import { race, timed } from '../measure';
import { ordersDatabase } from '../postgres-data';
import { figure, report, times } from '../report';
import { peakMegabytes, rowsIn, type Workload } from '../stage';

/** One join at three sizes, merged in a gateway with little memory, and on two workers. It has no target. */
export const mergeEngine: Workload = async (stage) => {
  const rows = 4e6 * stage.scale;
  const url = await ordersDatabase(stage.server, rows);
  const gateway = await stage.trivium({ east: url, west: url }, ['--query-memory-bytes', '64MiB']);
  const catalogs = { gateway: jdbcCatalog(gateway.pgUrl('trino:no-grants')) };
  const trino = await startTrino({ catalogs, workers: 2, heapMegabytes: 3072, atFullSpeed: true });
  stage.defer(() => trino.stop());
  await gateway.client.sql(`CREATE USER trino PASSWORD 'no-grants';
    CREATE SOURCE trino TYPE 'trino' OPTIONS (url '${trino.url}', gateway_catalog 'gateway')`);
  const side = (engine: string, size: number) => async () => {
    await gateway.client.sql(`SET merge_engine = '${engine}'`);
    const text =
      `SELECT count(*), sum(e.total), max(w.placed) FROM east.orders e FULL JOIN west.orders w ON e.note = w.note
      WHERE e.id IS DISTINCT FROM w.customer_id`.replace(/(\w+\.orders)/g, `(SELECT * FROM $1 WHERE id <= ${size})`);
    return timed(async () => rowsIn(await gateway.client.sql(text)));
  };
  for (let run = 0; run < 3; run++) await side('trino', rows / 4)();
  report(`the gateway's peak after merges on Trino alone: ${figure(peakMegabytes(gateway.pid))} MB`);
  for (const size of [rows / 16, rows / 4, rows]) {
    const standings = await race({ local: side('local', size), trino: side('trino', size) }, { warmUps: 0, rounds: 3 });
    report(`${figure(size)} rows on each side: ${times(standings)}`);
  }
};
