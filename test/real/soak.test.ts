import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster';
import { startMongo, type TestMongo } from '../support/mongodb';
import { startNeo4j, type TestNeo4j } from '../support/neo4j';
import { queryPostgres, startPrivatePostgres } from '../support/postgres';
import { plain } from '../support/trivium';

/** `npm run test:soak` runs for five minutes. */
const SECONDS = Number(process.env.TRIVIUM_TEST_SOAK_SECONDS ?? 9);
const isLong = SECONDS >= 60;
const [CLIENTS, SECONDS_BETWEEN_KILLS] = isLong ? [200, 30] : [20, 3];
const PEOPLE = 2000;

/** What a client may be told when an adapter dies under it. */
const expectedErrors = new Set(['ADAPTER_UNAVAILABLE', 'OUTCOME_UNKNOWN', 'TRANSACTION_FAILED']);

let postgres: Awaited<ReturnType<typeof startPrivatePostgres>>;
let mongo: TestMongo;
let neo4j: TestNeo4j;
let cluster: Cluster;
let shopUrl: string;

beforeAll(async () => {
  [postgres, mongo, neo4j] = await Promise.all([startPrivatePostgres(), startMongo(), startNeo4j()]);
  shopUrl = await postgres.createDatabase();
  await queryPostgres(
    shopUrl,
    `CREATE TABLE people AS SELECT id, 'person ' || id AS name FROM generate_series(1, ${PEOPLE}) id;
     ALTER TABLE people ADD PRIMARY KEY (id); CREATE TABLE debits (id int); ANALYZE`,
  );
  const db = mongo.client.db('trivium_soak');
  await db.dropDatabase();
  await db
    .collection('scores')
    .insertMany(Array.from({ length: PEOPLE }, (_, n) => ({ person: n + 1, score: (n + 1) * 3 })));
  await db.collection('scores').createIndex({ person: 1 });
  await db.createCollection('credits');
  await neo4j.run(`UNWIND range(1, ${PEOPLE}) AS id CREATE (:Person {id: id})-[:OWNS]->(:Car {seats: id % 7})`);
  await neo4j.run('CREATE INDEX FOR (p:Person) ON (p.id)');

  const urls = { catalog: await postgres.createDatabase(), store: await postgres.createDatabase() };
  cluster = await new Cluster(urls, ['postgres', 'mongodb', 'neo4j']).start();
  const admin = await cluster.connect();
  await admin.batch([
    `CREATE SOURCE shop TYPE 'postgres' OPTIONS (url '${shopUrl}')`,
    `CREATE SOURCE docs TYPE 'mongodb' OPTIONS (url '${mongo.url('trivium_soak')}')`,
    `CREATE SOURCE net TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`,
  ]);
  await admin.close();
});

afterAll(async () => {
  await cluster.stop();
  await Promise.all([postgres.stop(), mongo.stop(), neo4j.stop()]);
});

let transfers = 0;
const acknowledged: number[] = [];

/** Each checks its own answer. */
const workloads: ((client: PrismClient, id: number) => Promise<void>)[] = [
  async (client, id) => {
    expect(plain(await client.sql('SELECT name FROM shop.people WHERE id = ?', { parameters: [id] }))).toEqual([
      [`person ${id}`],
    ]);
  },
  async (client, id) => {
    const found = await client.mongo(`db.scores.find({person: ${id}}, {_id: 0})`, { namespace: 'docs' });
    expect(plain(found)).toEqual([{ person: id, score: id * 3 }]);
  },
  async (client, id) => {
    const text = 'MATCH (:Person {id: $id})-[:OWNS]->(c) RETURN c.seats';
    expect(plain(await client.cypher(text, { namespace: 'net', parameters: { id } }))).toEqual([[id % 7]]);
  },
  async (client, id) => {
    const text = 'SELECT count(*), sum(score) FROM shop.people JOIN docs.scores ON person = id WHERE id <= ?';
    expect(plain(await client.sql(text, { parameters: [id] }))).toEqual([[id, (3 * id * (id + 1)) / 2]]);
  },
  async (client, id) => {
    let rows = 0;
    for await (const page of client.stream('SELECT * FROM shop.people', { fetchSize: 500 })) {
      rows += (plain(page) as unknown[]).length;
      if (id % 2 === 0) return;
    }
    expect(rows).toBe(PEOPLE);
  },
  async (client) => {
    const transfer = ++transfers;
    await client.sql('BEGIN');
    await client.sql('INSERT INTO shop.debits VALUES (?)', { parameters: [transfer] });
    await client.mongo(`db.credits.insertOne({id: ${transfer}})`, { namespace: 'docs' });
    await client.commit();
    acknowledged.push(transfer);
  },
];

const gatewayMegabytes = () =>
  Math.round(
    Number(execFileSync('ps', ['-o', 'rss=', '-p', String(cluster.processes.get('gateway')!.child.pid)])) / 1024,
  );

test(
  `${CLIENTS} clients get right answers or clear errors while adapters are killed`,
  { timeout: (SECONDS + 180) * 1000 },
  async () => {
    const deadline = Date.now() + SECONDS * 1000;
    const outcomes = new Map<string, number>();
    const surprises: string[] = [];

    const clients = Array.from({ length: CLIENTS }, async (_, seed) => {
      const client = await cluster.connect();
      for (let turn = seed; Date.now() < deadline; turn++) {
        const outcome = await workloads[turn % workloads.length](client, ((turn * 7919 + seed) % PEOPLE) + 1).then(
          () => 'right',
          async (error) => {
            if (!expectedErrors.has(error.code)) surprises.push(String(error));
            await client.rollback();
            return error.code;
          },
        );
        outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
      }
      await client.close();
    });

    const [megabytes, lastKill] = [new Array<number>(), new Map([['mongodb', new Date()]])];
    for (let kills = 0; Date.now() + SECONDS_BETWEEN_KILLS * 1000 < deadline; kills++) {
      await sleep(SECONDS_BETWEEN_KILLS * 1000);
      megabytes.push(gatewayMegabytes());
      const victim = cluster.adapters[kills % cluster.adapters.length];
      await cluster.kill([victim]);
      await cluster.start();
      lastKill.set(victim, new Date());
    }
    await Promise.all(clients);
    if (isLong) console.log({ outcomes, transfers: acknowledged.length, megabytes });

    expect([...new Set(surprises)]).toEqual([]);
    expect(outcomes.get('right')).toBeGreaterThan(CLIENTS);
    const busy = `SELECT query FROM pg_stat_activity WHERE datname = current_database() AND state <> 'idle' AND pid <> pg_backend_pid()
                UNION ALL SELECT gid FROM pg_prepared_xacts`;
    await expect.poll(() => queryPostgres(shopUrl, busy), { timeout: 30_000 }).toEqual([]);
    // What a killed adapter left open, only MongoDB's own timeouts can end.
    const since = { $ifNull: ['$cursor.createdDate', { $toDate: '$transaction.startWallClockTime' }] };
    const unfinished = { $expr: { $gt: [since, lastKill.get('mongodb')] } };
    const atMongo = [{ $currentOp: { idleCursors: true, idleSessions: true } }, { $match: unfinished }];
    await expect.poll(() => mongo.client.db('admin').aggregate(atMongo).toArray(), { timeout: 30_000 }).toEqual([]);
    const atNeo4j = "SHOW TRANSACTIONS WHERE NOT currentQuery STARTS WITH 'SHOW'";
    await expect.poll(() => neo4j.run(atNeo4j), { timeout: 30_000 }).toEqual([]);
    const debits = (await queryPostgres(shopUrl, 'SELECT id FROM debits ORDER BY id')).flat();
    const credits = await mongo.client.db('trivium_soak').collection('credits').find().sort({ id: 1 }).toArray();
    expect(credits.map(({ id }) => id)).toEqual(debits);
    const standing = new Set(debits);
    expect(acknowledged.filter((transfer) => !standing.has(transfer))).toEqual([]);
    if (isLong) expect(megabytes.at(-1)).toBeLessThan(megabytes[2] * 1.25);
  },
);
