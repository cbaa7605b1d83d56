import type { PrismClient } from '@trivium/prism-client';
import { TPCH_QUERIES, TPCH_TABLES, tpchQuery } from '../../support/tpch';
import { jdbcCatalog, startTrino } from '../../support/trino';
import { geometricMean, race, type Rounds, type Standing, timed } from '../measure';
import { mysqlTpch } from '../mysql-data';
import { type Peer, startCalcite, startDuckDb } from '../peers/peer';
import { startFdw } from '../peers/postgres-fdw';
import { tpchDatabase } from '../postgres-data';
import { figure, judge, report, times } from '../report';
import { pgRows, rowsIn, type Stage, type Workload } from '../stage';

const PARTS: readonly string[] = ['lineitem', 'part', 'partsupp'];
const SPLIT = { parts: PARTS, sales: TPCH_TABLES.filter((table) => !PARTS.includes(table)) };

const WARM_UP = `SELECT n_name, sum(p_retailprice) FROM nation, supplier, part
    WHERE n_nationkey = s_nationkey AND s_suppkey = p_partkey GROUP BY n_name ORDER BY 2`;

async function splitGateway(stage: Stage, url: string, salesUrl = url): Promise<PrismClient> {
  const { client } = await stage.trivium({ parts: url, sales: salesUrl });
  for (const [source, tables] of Object.entries(SPLIT))
    for (const table of tables) await client.sql(`CREATE VIEW ${table} AS SELECT * FROM ${source}.${table}`);
  return client;
}

/** Gives each side's time for each query. A side that is stopped counts as having finished at that moment. */
async function raceQueries<Name extends string>(
  peers: Record<Name, Peer>,
  rounds: Omit<Rounds, 'warmUps'>,
  limitMillis = Infinity,
) {
  const results: Record<Name, Standing>[] = [];
  for (const query of TPCH_QUERIES) {
    // Calcite reserves the word.
    const text = tpchQuery(query).replace(/\bvalue\b/g, '"value"');
    const sides = Object.entries<Peer>(peers).map(([name, peer]) => [name, () => peer(text, limitMillis)]);
    const standings = await race<Name>(Object.fromEntries(sides), { warmUps: 0, ...rounds });
    report(`${query}: ${times(standings)}`);
    results.push(standings);
  }
  return results;
}

export const tpchOnOneSource: Workload = async (stage) => {
  const url = await tpchDatabase(stage.server, stage.scale);
  const [direct, { client }] = [await stage.pg(url), await stage.trivium({ tpch: url })];
  // Neither side should be the one that reads the tables from disk.
  for (const table of TPCH_TABLES) await client.sql(`SELECT count(*) FROM tpch.${table}`);
  const results = await raceQueries(
    {
      postgres: (text) => timed(() => pgRows(direct, { text })),
      trivium: (text) => timed(async () => rowsIn(await client.sql(text, { namespace: 'tpch' }))),
    },
    { rounds: stage.scale < 1 ? 7 : 3 },
  );
  const ratios = results.map(({ trivium, postgres }) => trivium.millis / postgres.millis);
  judge('geometric mean, times PostgreSQL', geometricMean(ratios), 1.1);
  report(`worst query, times PostgreSQL: ${figure(Math.max(...ratios))}`);
};

export const tpchOnTwoSources: Workload = async (stage) => {
  const url = await tpchDatabase(stage.server, stage.scale);
  const federation = { url, sources: SPLIT };
  const limitMillis = stage.scale < 1 ? 1500 : 5000;
  // The best peer sets the targets, so it runs to its end.
  const patientMillis = 12 * limitMillis;
  const [client, admin] = [await splitGateway(stage, url), await stage.pg(url)];
  const [duckdb, fdw, calcite] = await Promise.all([
    startDuckDb(stage, federation),
    startFdw(stage, federation),
    startCalcite(stage, federation),
  ]);
  const peers = {
    trivium: (text: string) => timed(async () => rowsIn(await client.sql(text))),
    duckdb: (text: string) => duckdb(text, patientMillis),
    fdw,
    // What a stopped query left running at the source would slow the next side.
    async calcite(text: string, limit: number) {
      const sample = await calcite(text, limit);
      if (sample.failure)
        await admin.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'calcite'`);
      // Calcite gives the mean of decimals only as many places as they have.
      return { ...sample, tolerance: 0.005 };
    },
  };
  for (const peer of Object.values<Peer>(peers)) for (let run = 0; run < 10; run++) await peer(WARM_UP, 60_000);

  const results = await raceQueries(peers, { rounds: 3, millisPerSide: Math.min(3000, limitMillis) }, limitMillis);
  const millisOf = ({ millis, failure }: Standing) => (failure ? Math.max(millis, limitMillis) : millis);
  const meanOf = (name: keyof typeof peers) => geometricMean(results.map((result) => millisOf(result[name])));
  const rivals = ['duckdb', 'fdw', 'calcite'] as const;
  report(
    `geometric means: ${(['trivium', ...rivals] as const).map((name) => `${name} ${figure(meanOf(name))} ms`).join(', ')}`,
  );
  judge('geometric mean, times the best peer', meanOf('trivium') / Math.min(...rivals.map(meanOf)), 0.67);
  const ratios = results.map(
    (result) => result.trivium.millis / Math.min(...rivals.map((name) => millisOf(result[name]))),
  );
  report(`geometric mean, times whichever peer is best at each query: ${figure(geometricMean(ratios))}`);
  judge('worst query, times its best peer', Math.max(...ratios), 1.3);
};

export const tpchOnMysqlAndPostgres: Workload = async (stage) => {
  const [parts, sales] = [await tpchDatabase(stage.server, stage.scale), await mysqlTpch(stage, SPLIT.sales)];
  const client = await splitGateway(stage, parts, sales);
  // Trino's driver refuses a password that was hashed as few times as the embedded server's own.
  const admin = await stage.pg(parts);
  await admin.query(
    `SET scram_iterations = 4096; DROP ROLE IF EXISTS trino; CREATE ROLE trino LOGIN SUPERUSER PASSWORD 'trino'`,
  );
  const login = Object.assign(new URL(parts), { username: 'trino', password: 'trino' });
  const catalogs = {
    parts: jdbcCatalog(login.href),
    sales: jdbcCatalog(sales),
    memory: { 'connector.name': 'memory' },
  };
  const trino = await startTrino({ catalogs, heapMegabytes: 8192, atFullSpeed: true });
  stage.defer(() => trino.stop());
  const defaults = { catalog: 'memory', schema: 'default' };
  for (const table of TPCH_TABLES) {
    const home = PARTS.includes(table) ? 'parts.public' : 'sales.tpch';
    await trino.query(`CREATE VIEW ${table} AS SELECT * FROM ${home}.${table}`, defaults);
  }
  const peers = {
    trivium: (text: string) => timed(async () => rowsIn(await client.sql(text))),
    // Trino gives a quotient of decimals only as many places as they have.
    trino: async (text: string) => ({ ...(await timed(() => trino.query(text, defaults))), tolerance: 0.005 }),
  };
  for (const peer of Object.values(peers)) for (let run = 0; run < 10; run++) await peer(WARM_UP);
  const results = await raceQueries(peers, { rounds: 3, millisPerSide: 3000 });
  const meanOf = (name: keyof typeof peers) => geometricMean(results.map((result) => result[name].millis));
  report(`geometric means: trivium ${figure(meanOf('trivium'))} ms, trino ${figure(meanOf('trino'))} ms`);
  judge('geometric mean, times Trino', meanOf('trivium') / meanOf('trino'), 0.5);
};
