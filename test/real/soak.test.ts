import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Choices } from '../support/differential/choices';
import { queryPostgres } from '../support/postgres';
import { openStage, type Stage } from './soak/stage';
import { acknowledged, everyday, healthyPointRead, heavy, PEOPLE, type Workload } from './soak/workloads';

/** `npm run test:soak` runs for thirty minutes. */
const SECONDS = Number(process.env.TRIVIUM_TEST_SOAK_SECONDS ?? 20);
const SEED = Number(process.env.TRIVIUM_SEED ?? 1);
const isLong = SECONDS >= 60;
const { clients, heavyClients, scale, pauseMillis, calmMillis, hangMillis } = isLong
  ? { clients: 500, heavyClients: 3, scale: 1, pauseMillis: 5000, calmMillis: 20_000, hangMillis: 20_000 }
  : { clients: 30, heavyClients: 3, scale: 0.1, pauseMillis: 500, calmMillis: 1500, hangMillis: 2000 };

/** What a client may be told when a source fails under it, or the gateway is full. */
const clearErrors = new Set([
  'ADAPTER_UNAVAILABLE',
  'SOURCE_UNAVAILABLE',
  'OUTCOME_UNKNOWN',
  'TRANSACTION_FAILED',
  'TIMEOUT',
  'LIMIT_EXCEEDED',
]);

let stage: Stage;
beforeAll(async () => void (stage = await openStage()));
afterAll(() => stage.close());

const megabytesOf = (name: string) =>
  Math.round(
    Number(execFileSync('ps', ['-o', 'rss=', '-p', String(stage.cluster.processes.get(name)!.child.pid)])) / 1024,
  );

const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];

test(
  `${clients} clients get right answers or clear errors under heavy statements and failing sources`,
  { timeout: (SECONDS + 300) * 1000 },
  async () => {
    const { cluster, shopUrl, mongo, neo4j, faults } = stage;
    const deadline = Date.now() + SECONDS * 1000;
    const outcomes: Record<string, number> = {};
    const surprises = new Set<string>();
    const latencies: number[] = [];
    const megabytes: number[] = [];
    let fault: string | undefined;
    let mongoKilledAt = new Date();

    async function attempt(kind: string, workload: Workload, client: PrismClient, id: number): Promise<void> {
      const outcome = await workload(client, id).then(
        () => 'right',
        async (error) => {
          if (!clearErrors.has(error.code)) surprises.add(String(error));
          await client.rollback();
          return error.code;
        },
      );
      outcomes[`${kind}: ${outcome}`] = (outcomes[`${kind}: ${outcome}`] ?? 0) + 1;
    }

    async function runClient(kind: string, workloads: Workload[], seed: number, pause: number): Promise<void> {
      const choices = Choices.random(SEED * 1000 + seed);
      const random = (bound: number) => choices.below(bound);
      await sleep(random(pause));
      const client = await cluster.connect();
      await client.sql("SET statement_timeout = '60000'");
      for (let turn = 2 * seed; Date.now() < deadline; turn++) {
        await attempt(
          kind,
          workloads[kind === 'heavy' ? turn % workloads.length : random(workloads.length)],
          client,
          random(PEOPLE) + 1,
        );
        await sleep(random(2 * pause));
      }
      await client.close();
    }

    const timed: Workload = async (client, id) => {
      const isHealthy = () => fault !== 'the PostgreSQL adapter dies';
      const [startedAt, wasHealthy] = [performance.now(), isHealthy()];
      await healthyPointRead(client, id);
      if (wasHealthy && isHealthy()) latencies.push(performance.now() - startedAt);
    };

    const checkNoneAborted = () =>
      expect(
        [...cluster.processes].flatMap(([name, { child, output }]) =>
          (child.exitCode ?? child.signalCode) === null ? [] : [`${name}: ${output().slice(-2000)}`],
        ),
      ).toEqual([]);

    async function breakThings(): Promise<void> {
      const names = Object.keys(faults);
      for (let turn = SEED - 1; Date.now() + calmMillis < deadline; turn++) {
        await sleep(calmMillis);
        checkNoneAborted();
        megabytes.push(megabytesOf('gateway'));
        fault = names[turn % names.length];
        await faults[fault](hangMillis);
        if (fault === 'the MongoDB adapter dies') mongoKilledAt = new Date();
        fault = undefined;
      }
    }

    const heavyWorkloads = heavy(scale);
    await Promise.all([
      breakThings(),
      runClient('point read', [timed], 0, 20),
      ...Array.from({ length: heavyClients }, (_, seed) => runClient('heavy', heavyWorkloads, seed, pauseMillis)),
      ...Array.from({ length: clients }, (_, seed) => runClient('everyday', everyday, 100 + seed, pauseMillis)),
    ]);
    const [p50, p99] = [0.5, 0.99].map((share) => Math.round(percentile(latencies, share)));
    if (isLong) console.log({ outcomes, transfers: acknowledged.length, megabytes: megabytes.join(), p50, p99 });

    checkNoneAborted();
    expect([...surprises]).toEqual([]);
    expect(outcomes['everyday: right']).toBeGreaterThan(clients);
    expect(outcomes['heavy: right']).toBeGreaterThan(0);
    const busy = `SELECT query FROM pg_stat_activity WHERE datname = current_database() AND state <> 'idle' AND pid <> pg_backend_pid()
                UNION ALL SELECT gid FROM pg_prepared_xacts`;
    await expect.poll(() => queryPostgres(shopUrl, busy), { timeout: 30_000 }).toEqual([]);
    // What a killed adapter left open, only MongoDB's own timeouts can end.
    const since = { $ifNull: ['$cursor.createdDate', { $toDate: '$transaction.startWallClockTime' }] };
    const unfinished = { $expr: { $gt: [since, mongoKilledAt] } };
    const atMongo = [{ $currentOp: { idleCursors: true, idleSessions: true } }, { $match: unfinished }];
    await expect.poll(() => mongo.client.db('admin').aggregate(atMongo).toArray(), { timeout: 30_000 }).toEqual([]);
    const atNeo4j = "SHOW TRANSACTIONS WHERE NOT currentQuery STARTS WITH 'SHOW'";
    await expect.poll(() => neo4j.run(atNeo4j), { timeout: 30_000 }).toEqual([]);
    const debits = (await queryPostgres(shopUrl, 'SELECT id FROM debits ORDER BY id')).flat();
    const credits = await mongo.client.db('trivium_soak').collection('credits').find().sort({ id: 1 }).toArray();
    expect(credits.map(({ id }) => id)).toEqual(debits);
    const standing = new Set(debits);
    expect(acknowledged.filter((transfer) => !standing.has(transfer))).toEqual([]);

    // These two need an idle machine, and time to settle.
    if (SECONDS < 900) return;
    const third = Math.floor(megabytes.length / 3);
    expect(Math.max(...megabytes.slice(-third))).toBeLessThan(1.15 * Math.max(...megabytes.slice(0, -third)));
    expect(p99).toBeLessThan(100);
  },
);
