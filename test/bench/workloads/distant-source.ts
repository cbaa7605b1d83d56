import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { race, type Side, timed } from '../measure';
import { ordersDatabase } from '../postgres-data';
import { figure, report, times } from '../report';
import { openShop } from '../shop-data';
import { rowsIn, type Stage, type Workload } from '../stage';

const ONE_WAY_MILLIS = 15;
/** As TCP's window does, this bounds what one connection carries in a round trip. */
const WINDOW_BYTES = 512 << 10;

function relay(from: Socket, to: Socket): void {
  let unacknowledged = 0;
  from.setNoDelay().on('data', (chunk: Buffer) => {
    unacknowledged += chunk.length;
    if (unacknowledged >= WINDOW_BYTES) from.pause();
    setTimeout(() => to.write(chunk), ONE_WAY_MILLIS);
    setTimeout(() => {
      unacknowledged -= chunk.length;
      if (unacknowledged < WINDOW_BYTES) from.resume();
    }, 2 * ONE_WAY_MILLIS);
  });
  for (const event of ['close', 'error']) from.on(event, () => to.destroy());
}

/** The URL of the same server, behind a proxy that delays every byte. */
async function distant(stage: Stage, url: string): Promise<string> {
  const { hostname, port } = new URL(url);
  const proxy = createServer((near) => {
    const far = connect(Number(port), hostname);
    relay(near, far);
    relay(far, near);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  stage.defer(() => proxy.close());
  return url.replace(`:${port}/`, `:${(proxy.address() as AddressInfo).port}/`);
}

export const distantSource: Workload = async (stage) => {
  const { client, mongoUrl } = await openShop(stage);
  const postgresUrl = await ordersDatabase(stage.server, 1e6 * stage.scale);
  await client.sql(`CREATE SOURCE far_pg TYPE 'postgres' OPTIONS (url '${await distant(stage, postgresUrl)}')`);
  await client.sql(`CREATE SOURCE far_mongo TYPE 'mongodb' OPTIONS (url '${await distant(stage, mongoUrl)}')`);
  await client.sql("SET pushdown = 'off'");
  for (const source of ['far_pg', 'far_mongo']) {
    const text = `SELECT count(DISTINCT customer_id), sum(total), max(note) FROM ${source}.orders`;
    const inParts =
      (parts: number): Side =>
      async () => {
        await client.sql(`SET scan_parts = ${parts}`);
        return timed(async () => rowsIn(await client.sql(text)));
      };
    const standings = await race({ whole: inParts(1), 'four parts': inParts(4) }, { warmUps: 1, rounds: 3 });
    report(`${source}: ${times(standings)}, ratio ${figure(standings['four parts'].millis / standings.whole.millis)}`);
  }
};
