import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import { Cluster } from '../../support/cluster';
import { startPrivateMongo } from '../../support/mongodb';
import { type MysqlProduct, queryMysql, startMysql } from '../../support/mysql';
import { startNeo4j } from '../../support/neo4j';
import { queryPostgres, startPrivatePostgres } from '../../support/postgres';
import { Tap } from './tap';

export type Peer = 'postgres' | 'MySQL' | 'MariaDB' | 'mongodb' | 'neo4j';

export const isMysql = (peer: Peer): peer is MysqlProduct => peer === 'MySQL' || peer === 'MariaDB';

/** `trivium` is the gateway and the adapters. `everything` adds PostgreSQL, which holds the catalog too, and MySQL or MongoDB. */
export const victims = ['gateway', 'adapters', 'trivium', 'everything'] as const;
export type Victim = (typeof victims)[number];

/** One side of a transfer. It is read with the native driver, never through the gateway. */
interface Ledger {
  readonly url: string;
  readonly options: string;
  record(client: PrismClient, transfer: number): Promise<unknown>;
  transfers(): Promise<number[]>;
  /** The rows in the store that say that a commit happened. */
  committedMarkers(): Promise<number>;
  /** Its prepared transactions, where they are not PostgreSQL's. */
  prepared?(): Promise<unknown[]>;
  /** Its own server, where a test can kill that. */
  readonly server?: { kill(): void; restart(): Promise<void> };
  stop(): Promise<void>;
}

async function postgresLedger(url: string, namespace: string): Promise<Ledger> {
  await queryPostgres(url, 'CREATE TABLE entry (n int PRIMARY KEY)');
  return {
    url,
    options: '',
    record: (client, n) => client.sql(`INSERT INTO entry VALUES (${n})`, { namespace }),
    transfers: async () => (await queryPostgres(url, 'SELECT n FROM entry ORDER BY n')).flat() as number[],
    committedMarkers: async () => 0,
    stop: async () => undefined,
  };
}

async function mysqlLedger(product: MysqlProduct): Promise<Ledger> {
  const server = await startMysql(product, ['--innodb-flush-log-at-trx-commit=1']);
  const url = await server.createDatabase();
  await queryMysql(url, 'CREATE TABLE entry (n int PRIMARY KEY)');
  return {
    // The tap reads the wire.
    url: `${url}?ssl-mode=disabled`,
    options: '',
    record: (client, n) => client.sql(`INSERT INTO entry VALUES (${n})`, { namespace: 'theirs' }),
    transfers: async () => (await queryMysql(url, 'SELECT n FROM entry ORDER BY n')).flat().map(Number),
    committedMarkers: async () => 0,
    prepared: () => queryMysql(url, 'XA RECOVER'),
    server,
    stop: () => server.stop(),
  };
}

async function mongoLedger(): Promise<Ledger> {
  const mongo = await startPrivateMongo();
  const db = mongo.client.db('trivium_commits');
  await db.createCollection('entry');
  return {
    url: mongo.url(db.databaseName),
    options: '',
    record: (client, n) => client.mongo(`db.entry.insertOne({n: ${n}})`, { namespace: 'theirs' }),
    transfers: async () => (await db.collection('entry').find().sort({ n: 1 }).toArray()).map(({ n }) => n),
    async committedMarkers() {
      const counts = (await db.collections()).map((each) => each.countDocuments({ outcome: 'committed' }));
      return (await Promise.all(counts)).reduce((sum, count) => sum + count);
    },
    server: mongo,
    stop: () => mongo.stop(),
  };
}

async function neo4jLedger(): Promise<Ledger> {
  const neo4j = await startNeo4j();
  return {
    url: neo4j.url,
    options: `, user '${neo4j.user}', password '${neo4j.password}'`,
    record: (client, n) => client.cypher(`CREATE (:Entry {n: ${n}})`, { namespace: 'theirs' }),
    transfers: async () => (await neo4j.run('MATCH (e:Entry) RETURN e.n ORDER BY e.n')).flat().map(Number),
    committedMarkers: async () => (await neo4j.run("MATCH (m {outcome: 'committed'}) RETURN m")).length,
    stop: () => neo4j.stop(),
  };
}

/** A PostgreSQL source, `ours`, and another source, `theirs`, behind taps. A transfer writes its number to both. */
export async function openBank(peer: Peer) {
  const postgres = await startPrivatePostgres();
  const catalogUrl = await postgres.createDatabase();
  const ours = await postgresLedger(await postgres.createDatabase(), 'ours');
  const ledgers = {
    postgres: async () => postgresLedger(await postgres.createDatabase(), 'theirs'),
    MySQL: () => mysqlLedger('MySQL'),
    MariaDB: () => mysqlLedger('MariaDB'),
    mongodb: mongoLedger,
    neo4j: neo4jLedger,
  };
  const theirs = await ledgers[peer]();
  const taps = {
    catalog: new Tap(new URL(catalogUrl)),
    ours: new Tap(new URL(ours.url)),
    theirs: new Tap(new URL(theirs.url)),
  };
  const urls = { catalog: await taps.catalog.open(), store: await postgres.createDatabase() };
  const type = isMysql(peer) ? 'mysql' : peer;
  const cluster = await new Cluster(urls, [...new Set(['postgres', type])]).start();
  const admin = await cluster.connect();
  await admin.sql(`CREATE SOURCE ours TYPE 'postgres' OPTIONS (url '${await taps.ours.open()}')`);
  await admin.sql(`CREATE SOURCE theirs TYPE '${type}' OPTIONS (url '${await taps.theirs.open()}'${theirs.options})`);
  await admin.close();

  let lastTransfer = 0;
  const acknowledged: number[] = [];
  const refused: number[] = [];

  return {
    taps,
    acknowledged,

    /** Sends SIGKILL to the victim's processes at once, and gives the function that starts them again. */
    async kill(victim: Victim): Promise<() => Promise<void>> {
      const servers = victim === 'everything' ? [postgres, theirs.server ?? []].flat() : [];
      const names = [victim === 'adapters' ? [] : 'gateway', victim === 'gateway' ? [] : cluster.adapters].flat();
      const killed = cluster.kill(names);
      for (const server of servers) server.kill();
      await killed;
      return async () => {
        await Promise.all(servers.map((server) => server.restart()));
        await cluster.start();
      };
    },

    /** Writes both sides, and gives the function that commits them and notes what the client was told. */
    async begin() {
      const client = await cluster.connect({ autoCommit: false });
      const transfer = ++lastTransfer;
      try {
        await ours.record(client, transfer);
        await theirs.record(client, transfer);
      } catch (error) {
        client.destroy();
        throw error;
      }
      const commit = () =>
        client
          .commit()
          .then(
            () => acknowledged.push(transfer),
            (error) => client.isOpen && error.code !== 'OUTCOME_UNKNOWN' && refused.push(transfer),
          )
          .finally(() => client.destroy());
      return { transfer, commit };
    },

    /** Waits until nothing is in doubt, checks that nothing is torn or lost, and gives the transfers that stand. */
    async audit(): Promise<number[]> {
      const pending =
        'SELECT gid FROM pg_prepared_xacts UNION ALL SELECT id FROM trivium_catalog.commits WHERE NOT settled';
      await expect.poll(() => queryPostgres(catalogUrl, pending), { timeout: 30_000 }).toEqual([]);
      await expect.poll(() => theirs.prepared?.() ?? [], { timeout: 30_000 }).toEqual([]);
      const standing = await ours.transfers();
      expect(await theirs.transfers()).toEqual(standing);
      expect(acknowledged.filter((transfer) => !standing.includes(transfer))).toEqual([]);
      expect(refused.filter((transfer) => standing.includes(transfer))).toEqual([]);
      expect(await theirs.committedMarkers()).toBe(0);
      return standing;
    },

    async close() {
      await cluster.stop();
      for (const tap of Object.values(taps)) tap.close();
      await theirs.stop();
      await postgres.stop();
    },
  };
}

export type Bank = Awaited<ReturnType<typeof openBank>>;
