import type { PrismClient } from '@trivium/prism-client';
import { race, type Side, timed } from '../measure';
import { ordersDatabase } from '../postgres-data';
import { judge, report, times } from '../report';
import { rowsIn, type Workload } from '../stage';

/** The time is that of one execution. Every side is given the same parameters. */
async function repeating(client: PrismClient, text: string, count: number, keys?: number): Promise<Side> {
  const statement = await client.prepare(text, { namespace: 'shop' });
  let done = 0;
  return async () => {
    const { millis, rows } = await timed(async () => {
      const found = [];
      for (const end = done + count; done < end; done++)
        found.push(...rowsIn(await statement.execute(keys ? [1 + ((done * 7919) % keys)] : [])));
      return found;
    });
    return { millis: millis / count, rows };
  };
}

const ROUNDS = { warmUps: 10, rounds: 41 };

/** A user whom a policy restricts, against one who writes its condition. */
export const rowPolicy: Workload = async (stage) => {
  const rows = 1e6 * stage.scale;
  const trivium = await stage.trivium({ shop: await ordersDatabase(stage.server, rows) });
  const condition = 'id <= 5000';
  await trivium.client.batch([
    "CREATE USER ann PASSWORD 'secret'",
    'GRANT SELECT ON TABLE shop.orders TO ann',
    `CREATE POLICY early ON shop.orders USING (${condition})`,
  ]);
  const ann = await trivium.connect({ user: 'ann', password: 'secret' });
  for (const [name, query, count, keys] of [
    ['point read', 'SELECT id, total, note FROM orders WHERE id = ?', 200, 5000],
    ['aggregate', 'SELECT count(*), sum(total) FROM orders WHERE total > 10', 20],
    ['condition that can fail', 'SELECT count(*) FROM orders WHERE 1000 / id > 1', 20],
  ] as const) {
    const sides = {
      'by hand': await repeating(trivium.client, `${query} AND ${condition}`, count, keys),
      policy: await repeating(ann, query, count, keys),
    };
    const standings = await race(sides, ROUNDS);
    report(`${name}: ${times(standings)}`);
    judge('times the filter written by hand', standings.policy.millis / standings['by hand'].millis, 1.2);
  }
};

/** Point reads on a gateway that records every statement, against one that records none. */
export const audit: Workload = async (stage) => {
  const rows = 1e6 * stage.scale;
  const url = await ordersDatabase(stage.server, rows);
  const side = async (...args: string[]) => {
    const { client } = await stage.trivium({ shop: url }, args);
    return repeating(client, 'SELECT id, customer_id, total, placed, note FROM orders WHERE id = ?', 3000, rows);
  };
  // A round is longer than the half second between two writes of the trail, so its median pays for them.
  const standings = await race({ off: await side(), on: await side('--audit-statements') }, { warmUps: 3, rounds: 15 });
  report(`point read: ${times(standings)}`);
  judge('times a read that is not recorded', standings.on.millis / standings.off.millis, 1.05);
};
