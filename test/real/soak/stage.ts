import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../support/cluster';
import { startMongo } from '../../support/mongodb';
import { startNeo4j } from '../../support/neo4j';
import { queryPostgres, startPrivatePostgres } from '../../support/postgres';
import { PEOPLE, WIDE_ROWS } from './workloads';

/** An eighth of what a machine of 16 GiB gives. */
const SMALL_MEMORY = {
  NODE_OPTIONS: '--max-old-space-size=470',
  TRIVIUM_MEMORY_BYTES: '1GiB',
  TRIVIUM_QUERY_MEMORY_BYTES: '128MiB',
  TRIVIUM_STATEMENT_LENGTH: String(4 * 2 ** 20),
};

export type Stage = Awaited<ReturnType<typeof openStage>>;

/** A gateway, three adapters and four servers. The one that holds the catalog and the default store stays healthy. */
export async function openStage() {
  const [home, shop, mongo, neo4j] = await Promise.all([
    startPrivatePostgres(),
    startPrivatePostgres(),
    startMongo(),
    startNeo4j(),
  ]);
  const shopUrl = await shop.createDatabase();
  await queryPostgres(
    shopUrl,
    `CREATE TABLE people AS SELECT id, 'person ' || id AS name FROM generate_series(1, ${PEOPLE}) id;
     CREATE TABLE wide AS SELECT id, repeat('x', 250) AS pad FROM generate_series(1, ${WIDE_ROWS}) id;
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

  const urls = { catalog: await home.createDatabase(), store: await home.createDatabase() };
  const cluster = await new Cluster(urls, ['postgres', 'mongodb', 'neo4j'], 1, SMALL_MEMORY).start();
  const admin = await cluster.connect();
  await admin.batch([
    `CREATE SOURCE shop TYPE 'postgres' OPTIONS (url '${shopUrl}')`,
    `CREATE SOURCE docs TYPE 'mongodb' OPTIONS (url '${mongo.url('trivium_soak')}')`,
    `CREATE SOURCE net TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`,
    'CREATE DOCUMENT NAMESPACE stored',
    'CREATE TABLE sink (n INT)',
    'CREATE TABLE squares (id INT PRIMARY KEY, square INT)',
    'INSERT INTO squares SELECT id, id * id FROM shop.people',
  ]);
  await admin.mongo("db.createCollection('sink')", { namespace: 'stored' });
  await admin.close();

  const killAdapter = (type: string) => async () => {
    await cluster.kill([type]);
    await cluster.start();
  };
  /** Each ends with everything running again. */
  const faults: Record<string, (hangMillis: number) => Promise<void>> = {
    async 'a server hangs'(hangMillis) {
      const resume = shop.hang();
      await sleep(hangMillis).finally(resume);
    },
    'the MongoDB adapter dies': killAdapter('mongodb'),
    async 'a server dies'() {
      shop.kill();
      await shop.restart();
    },
    async 'an adapter hangs'(hangMillis) {
      const { child } = cluster.processes.get('neo4j')!;
      child.kill('SIGSTOP');
      await sleep(hangMillis).finally(() => child.kill('SIGCONT'));
    },
    'the PostgreSQL adapter dies': killAdapter('postgres'),
    'the Neo4j adapter dies': killAdapter('neo4j'),
  };

  async function close(): Promise<void> {
    await cluster.stop();
    await Promise.all([home.stop(), shop.stop(), mongo.stop(), neo4j.stop()]);
  }
  return { cluster, shopUrl, mongo, neo4j, faults, close };
}
