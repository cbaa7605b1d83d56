import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { geometricMean, race, timed } from '../measure';
import { figure, judge, report, times } from '../report';
import { rowsIn, type Workload } from '../stage';

const trips = (rows: number): string => `SELECT i::INTEGER AS id, (hash(i) % 50000)::INTEGER AS rider,
  'zone ' || hash(i + 1) % 200 AS zone, ['card', 'cash', 'app'][1 + (hash(i + 2) % 3)::INTEGER] AS payment,
  TIMESTAMP '2025-01-01' + to_seconds(i * 10) AS started, ((hash(i + 3) % 9000) / 100)::DECIMAL(6, 2) AS fare,
  (1 + hash(i + 4) % 6)::INTEGER AS seats, md5(i::VARCHAR)[:12] AS code FROM range(${rows}) t(i)`;

const questions: Record<string, string> = {
  'a small group': 'SELECT payment, count(*), sum(fare) FROM trips GROUP BY payment',
  'two keys': 'SELECT zone, seats, max(fare) FROM trips GROUP BY zone, seats',
  'a large group, top ten':
    'SELECT rider, sum(fare) AS spent FROM trips GROUP BY rider ORDER BY spent DESC, rider LIMIT 10',
  'by month': 'SELECT EXTRACT(MONTH FROM started), count(*) FROM trips GROUP BY EXTRACT(MONTH FROM started)',
  'distinct values': 'SELECT payment, count(DISTINCT rider) FROM trips GROUP BY payment',
  'a filtered sum': "SELECT sum(fare * seats) FROM trips WHERE payment = 'card' AND fare > 50",
  'one id': 'SELECT zone, fare, code FROM trips WHERE id = 123456',
  'one rider': 'SELECT id, fare FROM trips WHERE rider = 4711',
  'a day':
    "SELECT count(*), sum(fare) FROM trips WHERE started >= TIMESTAMP '2025-01-10 00:00:00' AND started < TIMESTAMP '2025-01-11 00:00:00'",
  'text search': "SELECT count(*) FROM trips WHERE code LIKE '%abc%'",
  'the dearest ten': 'SELECT id, fare FROM trips ORDER BY fare DESC, id LIMIT 10',
  'the newest ten': 'SELECT id, zone FROM trips ORDER BY started DESC LIMIT 10',
};

/** DuckDB runs in this process, with no network between, and is given the CSV file's types. */
export const files: Workload = async (stage) => {
  const root = mkdtempSync(join(tmpdir(), 'trivium-bench-'));
  stage.defer(() => rmSync(root, { recursive: true }));
  const instance = await DuckDBInstance.create();
  stage.defer(() => instance.closeSync());
  const duckdb = await instance.connect();
  await duckdb.run(`COPY (${trips(3e6 * stage.scale)}) TO '${root}/in_parquet.parquet';
    COPY (FROM '${root}/in_parquet.parquet') TO '${root}/in_csv.csv'`);
  const { client } = await stage.trivium({}, ['--files-root', root]);
  await client.sql("CREATE SOURCE raw TYPE 'files' OPTIONS (path '.')");

  const readers = {
    csv: `read_csv('${root}/in_csv.csv', types = {fare: 'DECIMAL(6, 2)', id: 'INTEGER', rider: 'INTEGER', seats: 'INTEGER'})`,
    parquet: `read_parquet('${root}/in_parquet.parquet')`,
  };
  for (const [format, reader] of Object.entries(readers)) {
    const sides = (text: string) => ({
      duckdb: () => timed(async () => (await duckdb.runAndReadAll(text.replace('trips', reader))).getRows()),
      trivium: () => timed(async () => rowsIn(await client.sql(text.replace('trips', `raw.in_${format}`)))),
    });
    const first = await race(sides(questions['a small group']!), { warmUps: 0, rounds: 1 });
    report(`${format}, the first read: ${times(first)}; ratio ${figure(first.trivium.millis / first.duckdb.millis)}`);
    const ratios: number[] = [];
    for (const [name, text] of Object.entries(questions)) {
      const standings = await race(sides(text), { warmUps: 1, rounds: 15, millisPerSide: 1000 });
      ratios.push(standings.trivium.millis / standings.duckdb.millis);
      report(`${format}, ${name}: ${times(standings)}; ratio ${figure(ratios.at(-1)!)}`);
    }
    judge(`${format}: times DuckDB, geometric mean`, geometricMean(ratios), 1.5);
    judge(`${format}: times DuckDB, at worst`, Math.max(...ratios), 3);
  }
};
