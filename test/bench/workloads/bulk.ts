import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { DateValue, Decimal } from '@trivium/prism-client';
import { createConnection } from 'mysql2/promise';
import { from as copyFrom } from 'pg-copy-streams';
import { race, type Side, timed } from '../measure';
import { mysqlOrders } from '../mysql-data';
import { ORDERS_TABLE, ordersDatabase } from '../postgres-data';
import { judge, report, times } from '../report';
import { pgRows, rowsIn, type Workload } from '../stage';

export const largeRead: Workload = async (stage) => {
  const url = await ordersDatabase(stage.server, 1e6 * stage.scale);
  const [direct, { client }] = [await stage.pg(url), await stage.trivium({ shop: url })];
  const sides = {
    async pg() {
      const start = performance.now();
      const { rows } = await direct.query('SELECT * FROM orders');
      return { millis: performance.now() - start, rows: rows.map(Object.values) };
    },
    trivium: () => timed(async () => rowsIn(await client.sql('SELECT * FROM shop.orders'))),
  };
  const standings = await race(sides, { warmUps: 1, rounds: 5 });
  report(times(standings));
  judge('times pg', standings.trivium.millis / standings.pg.millis, 1);
};

export const mysqlRead: Workload = async (stage) => {
  const uri = await mysqlOrders(stage, 1e6 * stage.scale);
  // By default the adapter would encrypt, and the driver would not.
  const [direct, { client }] = [
    await createConnection({ uri }),
    await stage.trivium({ shop: `${uri}?ssl-mode=disabled` }),
  ];
  stage.defer(() => direct.end());
  const sides = {
    mysql2: () =>
      timed(async () => (await direct.query({ sql: 'SELECT * FROM orders', rowsAsArray: true }))[0] as unknown[][]),
    trivium: () => timed(async () => rowsIn(await client.sql('SELECT * FROM shop.orders'))),
  };
  const standings = await race(sides, { warmUps: 1, rounds: 5 });
  report(times(standings));
  judge('times mysql2', standings.trivium.millis / standings.mysql2.millis, 1);
};

const ROWS_PER_CHUNK = 1000;

export const batchInsert: Workload = async (stage) => {
  const url = await stage.server.database('inserts');
  const direct = await stage.pg(url);
  await direct.query(`DROP TABLE IF EXISTS orders; CREATE TABLE orders ${ORDERS_TABLE}`);
  const { client } = await stage.trivium({ shop: url });
  const insert = await client.prepare('INSERT INTO shop.orders VALUES (?, ?, ?, ?, ?)');
  const rows = Array.from({ length: 1e5 * stage.scale }, (_, id) => [
    ...[id, id % 2000, new Decimal(BigInt(id), 2)],
    ...[new DateValue(18_262 + (id % 2000)), `order ${id}`],
  ]);
  // COPY is given its text ready made, so it is the floor.
  const lines = rows.map((row) => `${row.join('\t')}\n`);
  const chunks = Array.from({ length: rows.length / ROWS_PER_CHUNK }, (_, index) =>
    Buffer.from(lines.slice(index * ROWS_PER_CHUNK, (index + 1) * ROWS_PER_CHUNK).join('')),
  );
  const side =
    (load: () => Promise<unknown>): Side =>
    async () => {
      await direct.query('TRUNCATE orders');
      const { millis } = await timed(() => load().then(() => []));
      const text = `SELECT count(*), md5(string_agg(orders::text, '' ORDER BY id)) FROM orders`;
      return { millis, rows: await pgRows(direct, { text }) };
    };
  const sides = {
    copy: side(() => pipeline(Readable.from(chunks), direct.query(copyFrom('COPY orders FROM STDIN')))),
    trivium: side(() => insert.batch(rows)),
  };
  const standings = await race(sides, { warmUps: 2, rounds: 7 });
  report(times(standings));
  judge('times COPY', standings.trivium.millis / standings.copy.millis, 3);
};
