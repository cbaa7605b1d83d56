import { queryPostgres } from '../../support/postgres';
import { jdbcCatalog, startTrino } from '../../support/trino';
import { geometricMean, race, timed } from '../measure';
import { figure, judge, report, times } from '../report';
import { openShop } from '../shop-data';
import { rowsIn, type Workload } from '../stage';
import { everydayQuestions } from './everyday-questions';

/** Trino's compiler needs many runs, and every question warms up the others. */
const WARM_UP_PASSES = 3;

/** Trino's JDBC driver refuses a password that is hashed as lightly as the embedded server's own. */
async function trinoLogin(url: string): Promise<string> {
  const { password } = new URL(url);
  await queryPostgres(
    url,
    `SET scram_iterations = 4096; DROP ROLE IF EXISTS trino;
     CREATE ROLE trino LOGIN PASSWORD '${password}' IN ROLE pg_read_all_data`,
  );
  return Object.assign(new URL(url), { username: 'trino' }).href;
}

export const everydaySql: Workload = async (stage) => {
  const { client, database, postgresUrl, mongoUrl } = await openShop(stage);
  const catalogs = {
    pg: jdbcCatalog(await trinoLogin(postgresUrl)),
    mongo: { 'connector.name': 'mongodb', 'mongodb.connection-url': mongoUrl },
  };
  const trino = await startTrino({ catalogs, heapMegabytes: 4096, atFullSpeed: true });
  stage.defer(() => trino.stop());
  const forTrino = (text: string): string =>
    text
      .replaceAll('pg.', 'pg.public.')
      .replaceAll('mongo.', `mongo.${database}.`)
      .replace('UNNEST(o.lines) AS l', 'UNNEST(o.lines) AS l (product_id, quantity)');
  const questions = Object.entries(everydayQuestions).map(([name, text]) => ({
    name,
    sides: {
      trivium: () => timed(async () => rowsIn(await client.sql(text))),
      trino: () => timed(() => trino.query(forTrino(text))),
    },
  }));

  for (let pass = 0; pass < WARM_UP_PASSES; pass++)
    for (const { sides } of questions) await race(sides, { warmUps: 0, rounds: 1 });
  const ratios: number[] = [];
  for (const { name, sides } of questions) {
    const standings = await race(sides, { warmUps: 0, rounds: 3 });
    const ratio = standings.trivium.millis / standings.trino.millis;
    report(`${name}: ${times(standings)}, ratio ${figure(ratio)}`);
    ratios.push(ratio);
  }
  judge('geometric mean, times Trino', geometricMean(ratios), 0.5);
  judge('worst question, times Trino', Math.max(...ratios), 1.1);
};

export const documentScan: Workload = async (stage) => {
  const { client, orders } = await openShop(stage);
  // The merge then does next to nothing but load every row.
  await client.sql("SET pushdown = 'off'");
  const text = 'SELECT count(customer_id), max(total), min(status) FROM mongo.orders';
  const projection = { _id: 0, customer_id: 1, total: 1, status: 1 };
  async function undecoded() {
    const cursor = orders.find({}, { projection, raw: true, batchSize: 32_000 });
    let count = 0;
    while (await cursor.hasNext()) count += cursor.readBufferedDocuments().length;
    return [[count]];
  }
  const standings = await race(
    {
      driver: () => timed(undecoded),
      trivium: () => timed(async () => rowsIn(await client.sql(text)).map((row) => row.slice(0, 1))),
    },
    { warmUps: 3, rounds: 9 },
  );
  report(times(standings));
  judge('times the driver, which decodes nothing', standings.trivium.millis / standings.driver.millis, 1.5);
};
