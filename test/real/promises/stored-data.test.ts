// What users stored with a release opens whole in this build.
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMongo } from '../../support/mongodb';
import { startNeo4j } from '../../support/neo4j';
import { queryPostgres, startPrivatePostgres } from '../../support/postgres';
import { plain, startTrivium, type Trivium } from '../../support/trivium';
import { Tap } from '../commits/tap';
import { answersTo, refusalsOf } from './answers';
import { asking, breaking, storing } from './everything';
import { BUILD_MILLIS, buildOf, cliOf, RELEASES } from './releases';

/** Each leaves a transaction prepared at `crm`. Only the log, or the other store's marker, knows how it must end. */
const commitsInDoubt = [
  { id: 1, other: 'INSERT INTO public.paid VALUES (1)', message: /COMMIT PREPARED/, moment: 'before' },
  { id: 2, other: 'INSERT INTO logs.paid (id) VALUES (2)', message: /COMMIT PREPARED/, moment: 'before' },
  { id: 3, other: 'INSERT INTO net.paid (id) VALUES (3)', message: /COMMIT PREPARED/, moment: 'before' },
  { id: 4, other: 'INSERT INTO public.paid VALUES (4)', message: /PREPARE TRANSACTION/, moment: 'after' },
] as const;

describe.each(RELEASES)('what %s stored', (release) => {
  const stops: (() => unknown)[] = [];
  let trivium: Trivium;
  let crmUrl: string;
  let before: Awaited<ReturnType<typeof observe>>;

  async function observe() {
    const ann = await trivium.connect({ user: 'ann', password: "ann's secret" });
    return {
      answers: await answersTo(asking, trivium.client),
      refusals: await refusalsOf(breaking, trivium.client),
      annReads: await answersTo(asking.slice(0, 6), ann),
      annIsRefused: await refusalsOf(
        [
          ['sql', 'shop', 'DELETE FROM parts'],
          ['sql', 'shop', 'DROP USER boss'],
          ['mongo', 'notes', 'db.memos.find()'],
        ],
        ann,
      ),
    };
  }

  beforeAll(async () => {
    const cli = cliOf(await buildOf(release));
    const [postgres, mongo, neo4j] = await Promise.all([startPrivatePostgres(), startMongo(), startNeo4j()]);
    crmUrl = await postgres.createDatabase();
    const tap = new Tap(new URL(crmUrl));
    trivium = await startTrivium({ cli });
    stops.push(
      () => trivium.stop(),
      () => tap.close(),
      postgres.stop,
      mongo.stop,
      neo4j.stop,
    );

    await queryPostgres(
      crmUrl,
      `CREATE TABLE clients (name text); INSERT INTO clients VALUES ('north'); CREATE TABLE billed (id int)`,
    );
    await mongo.client.db(`promises_${release}`).dropDatabase();
    await mongo.client.db(`promises_${release}`).collection('paid').insertOne({ id: 0 });
    await neo4j.clear();
    await neo4j.run('CREATE (:paid {id: 0})');
    await trivium.client.batch([
      `CREATE SOURCE crm TYPE 'postgres' OPTIONS (url '${await tap.open()}')`,
      `CREATE SOURCE logs TYPE 'mongodb' OPTIONS (url '${mongo.url(`promises_${release}`)}')`,
      `CREATE SOURCE net TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`,
      'CREATE TABLE paid (id INT)',
    ]);
    await answersTo(storing, trivium.client);
    before = await observe();

    const held = [];
    for (const { id, other, message, moment } of commitsInDoubt) {
      const client = await trivium.connect({ autoCommit: false });
      await client.batch([`INSERT INTO crm.billed VALUES (${id})`, other]);
      const caught = tap.catch(message, moment);
      client.commit().catch(() => undefined);
      held.push(await caught);
    }
    trivium.process.child.kill('SIGKILL');
    await trivium.process.exited;
    for (const message of held) await message.release();
    expect(await queryPostgres(crmUrl, 'SELECT count(*)::int FROM pg_prepared_xacts')).toEqual([[held.length]]);
    await trivium.upgrade();
  }, BUILD_MILLIS);

  afterAll(async () => {
    for (const stop of stops) await stop();
  });

  const rowsOf = async (text: string) => plain(await trivium.client.sql(text));

  test('gives every answer that it gave, and refuses what it refused', async () => {
    expect(await observe()).toEqual(before);
  });

  test('keeps passwords and administrators', async () => {
    await expect(trivium.connect({ user: 'ann', password: 'guess' })).rejects.toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    const boss = await trivium.connect({ user: 'boss', password: 'boss' });
    expect(plain(await boss.sql('CREATE NAMESPACE by_boss'))).toBe(1);
  });

  test('lets its users through the PostgreSQL door, by SCRAM from their second login on', async () => {
    async function logIn(): Promise<string> {
      const client = new pg.Client(trivium.pgUrl('cy:cy'));
      let method: string;
      client.connection.on('authenticationCleartextPassword', () => (method = 'clear'));
      client.connection.on('authenticationSASL', () => (method = 'scram'));
      await client.connect().finally(() => client.end());
      return method;
    }
    expect([await logIn(), await logIn()]).toEqual(['clear', 'scram']);
  });

  test('has its commits in doubt settled as they were decided', async () => {
    await expect
      .poll(() => queryPostgres(crmUrl, 'SELECT gid FROM pg_prepared_xacts'), { timeout: 60_000 })
      .toEqual([]);
    expect(await rowsOf('SELECT id FROM crm.billed ORDER BY id')).toEqual([[1], [2], [3]]);
    const paid = ['public', 'logs', 'net'].map((namespace) => `SELECT id FROM ${namespace}.paid WHERE id > 0`);
    expect(await rowsOf(`${paid.join(' UNION ALL ')} ORDER BY id`)).toEqual([[1], [2], [3]]);
  });

  test('can be written to', async () => {
    const { client } = trivium;
    await client.batch(['INSERT INTO shop.kinds (id) VALUES (3)', 'REFRESH MATERIALIZED VIEW shop.copied']);
    await client.mongo(`db.memos.updateOne({_id: 2}, {$set: {tags: ['b']}})`, { namespace: 'notes' });
    await client.cypher(`MATCH (a:Hub) CREATE (a)-[:LINE {minutes: 1}]->(:Stop {name: 'Cedar'})`, {
      namespace: 'rail',
    });
    expect(await rowsOf('SELECT code FROM shop.kinds WHERE id = 3')).toEqual([['none']]);
    expect(await rowsOf('SELECT total FROM shop.copied WHERE kind = 2')).toEqual([[8]]);
    expect(plain(await client.mongo(`db.memos.countDocuments({tags: 'b'})`, { namespace: 'notes' }))).toEqual([
      { count: 2 },
    ]);
    expect(await rowsOf('SELECT count(DISTINCT _id) FROM rail."LINE"')).toEqual([[3]]);
  });
});
