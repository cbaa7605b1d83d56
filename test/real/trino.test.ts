import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Differential } from '../support/differential/differential';
import { postgresStore, trinoStore } from '../support/differential/stores';
import { testMergeEngine } from './trino/as-merge-engine';
import { testSource } from './trino/as-source';
import { openStage, type Stage } from './trino/stage';

// Trino is slow to start, so its tests share one. `npm run test:trino` has more of them.
const { TRIVIUM_TRINO_QUERIES = '15', TRIVIUM_DIFFERENTIAL_SEED = '0' } = process.env;
const queries = Number(TRIVIUM_TRINO_QUERIES);
const isThorough = queries > 15;

let stage: Stage;
beforeAll(async () => void (stage = await openStage()));
afterAll(() => stage?.stop());

describe('Trino as a source', () => testSource(() => stage, isThorough));

test(
  `${queries} generated queries, over tables in Trino and merged there, give what PostgreSQL alone gives`,
  { timeout: 120_000 + queries * 10_000 },
  async () => {
    const { postgres, cluster, trino } = stage;
    const client = await cluster.connect();
    const stores = [
      await postgresStore({ client }, 'pg1', await postgres.createDatabase()),
      await postgresStore({ client }, 'pg2', await postgres.createDatabase(), 'COLLATE "en-x-icu"'),
      await trinoStore('lake_differential', trino),
    ];
    await client.sql("REFRESH SOURCE lake; SET merge_engine = 'lake'");
    const reference = await postgres.createDatabase(
      "TEMPLATE template0 ENCODING 'UTF8' LOCALE_PROVIDER libc LOCALE 'C'",
    );
    const differential = await new Differential(client, reference, stores).start();
    const reports: string[] = [];
    for (let seed = Number(TRIVIUM_DIFFERENTIAL_SEED); differential.counts.compared < queries; seed++) {
      const report = await differential.check(seed);
      if (report && reports.push(report) === 3) break;
    }
    await differential.stop();
    client.destroy();
    expect(reports).toEqual([]);
    const [[merged]] = await trino.query(
      "SELECT count(*) FROM system.runtime.queries WHERE source = 'trivium' AND query LIKE '%redeem(%'",
    );
    expect(merged).toBeGreaterThan(0);
  },
);

describe('Trino as the merge engine', () => testMergeEngine(() => stage, isThorough));
