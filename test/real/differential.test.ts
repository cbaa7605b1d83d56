import { afterAll, expect, test } from 'vitest';
import { Differential } from '../support/differential/differential';
import {
  collectionStore,
  graphStore,
  mongoStore,
  mysqlStore,
  neo4jStore,
  postgresStore,
  type Store,
} from '../support/differential/stores';
import { startMongo } from '../support/mongodb';
import { startMysql } from '../support/mysql';
import { startNeo4j } from '../support/neo4j';
import { startPostgres } from '../support/postgres';
import { startTrivium } from '../support/trivium';

const {
  TRIVIUM_DIFFERENTIAL_SEED = '0',
  TRIVIUM_DIFFERENTIAL_QUERIES = '300',
  TRIVIUM_DIFFERENTIAL_STORES,
} = process.env;
const [firstSeed, queries] = [Number(TRIVIUM_DIFFERENTIAL_SEED), Number(TRIVIUM_DIFFERENTIAL_QUERIES)];
const MAX_REPORTS = 5;

const running: { stop(): Promise<unknown> }[] = [];
const kept = <T extends (typeof running)[number]>(server: T): T => (running.unshift(server), server);
afterAll(async () => {
  for (const server of running) await server.stop();
});

test(
  `${queries} generated queries over random stores give what PostgreSQL alone gives`,
  { timeout: 120_000 + queries * 2000 },
  async () => {
    const [postgres, trivium] = [kept(await startPostgres()), kept(await startTrivium())];
    const makers: Record<string, (name: string) => Promise<Store>> = {
      pg1: async (name) => postgresStore(trivium, name, await postgres.createDatabase()),
      pg2: async (name) => postgresStore(trivium, name, await postgres.createDatabase(), 'COLLATE "en-x-icu"'),
      mysql: async (name) => mysqlStore(trivium, name, await kept(await startMysql('MySQL')).createDatabase()),
      maria: async (name) => mysqlStore(trivium, name, await kept(await startMysql('MariaDB')).createDatabase()),
      mongo: async (name) => mongoStore(trivium, name, kept(await startMongo())),
      neo: async (name) => neo4jStore(trivium, name, kept(await startNeo4j())),
      docs: (name) => collectionStore(trivium, name),
      graphs: (name) => graphStore(trivium, name),
    };
    const stores: Store[] = [];
    for (const name of TRIVIUM_DIFFERENTIAL_STORES?.split(',') ?? Object.keys(makers))
      stores.push(await makers[name]!(name));
    const reference = await postgres.createDatabase(
      "TEMPLATE template0 ENCODING 'UTF8' LOCALE_PROVIDER libc LOCALE 'C'",
    );
    const differential = kept(await new Differential(await trivium.connect(), reference, stores).start());

    const reports: string[] = [];
    const { counts } = differential;
    // PostgreSQL refuses a few of the generated queries, and those do not count.
    const lastSeed = firstSeed + queries * 1.2 + 5;
    const isDone = () => counts.compared === queries || reports.length === MAX_REPORTS;
    for (let seed = firstSeed; seed < lastSeed && !isDone(); seed++) {
      const report = await differential.check(seed);
      if (report) reports.push(report);
      if (report || isDone() || (seed + 1) % 250 === 0) {
        console.log(report ?? `Seeds ${firstSeed} to ${seed}: ${counts.compared} compared, ${reports.length} differ.`);
      }
    }
    expect(reports.length, 'queries that differ, printed above').toBe(0);
    expect(counts.compared).toBe(queries);
    expect(counts.withRows).toBeGreaterThanOrEqual(Math.floor(queries / 2));
  },
);
