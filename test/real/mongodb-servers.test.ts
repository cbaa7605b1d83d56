import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bothWays } from '../support/both-ways';
import { startPrivateMongo, startShardedMongo } from '../support/mongodb';
import { startTrivium } from '../support/trivium';
import { documentCases } from '../support/values';

let trivium, postgresUrl, mongo, sharded, db, admin, on, off, same;
let sources = 0;

beforeAll(async () => {
  [trivium, mongo, sharded] = await Promise.all([startTrivium(), startPrivateMongo(), startShardedMongo()]);
  [db, admin] = [mongo.client.db('app'), mongo.client.db('admin')];
  // A fail point only feigns a step-down, so a driver that waits to be told of the new state would wait in vain.
  await trivium.client.sql(
    `CREATE SOURCE m TYPE 'mongodb' OPTIONS (url '${mongo.url('app')}&serverMonitoringMode=poll')`,
  );
  ({ on, off, same } = await bothWays(trivium, 'm'));
  postgresUrl = await trivium.databaseUrl('other');
  await on(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${postgresUrl}')`);
  await on('CREATE TABLE public.few AS SELECT * FROM (VALUES (1), (2)) v (n)');
});
afterAll(() => Promise.all([trivium?.stop(), mongo?.stop(), sharded?.stop()]));

async function sourceWith(url, more = '') {
  await on(`CREATE SOURCE s${++sources} TYPE 'mongodb' OPTIONS (url '${url}'${more})`);
  return `s${sources}`;
}

async function failOnce(command, failure) {
  await admin.command({
    configureFailPoint: 'failCommand',
    mode: { times: 1 },
    data: { failCommands: [command], ...failure },
  });
  onTestFinished(() => admin.command({ configureFailPoint: 'failCommand', mode: 'off' }));
}

/** What the server was sent for a collection during the work. */
async function profiled(collection, work) {
  await db.command({ profile: 2 });
  await work();
  await db.command({ profile: 0 });
  const seen = await db
    .collection('system.profile')
    .find({ ns: `app.${collection}` })
    .toArray();
  await db.collection('system.profile').drop();
  return seen;
}

describe('a sharded collection, where two shards hold the same _id', () => {
  let orders, run;
  const state = () => orders.find({}, { projection: { _id: 0 }, sort: { 'at.region': 1 } }).toArray();
  const [east, west] = ['east', 'west'].map((region) => ({ at: { region }, note: region }));

  beforeAll(async () => {
    const [router, name] = [sharded.client.db('admin'), 'shop.orders'];
    await router.command({ enableSharding: 'shop', primaryShard: 'config' });
    await router.command({ shardCollection: name, key: { 'at.region': 1 } });
    await router.command({ moveRange: name, min: { 'at.region': 'm' }, max: { 'at.region': 'z' }, toShard: 'second' });
    orders = sharded.client.db('shop').collection('orders');
    run = await bothWays(trivium, await sourceWith(sharded.url('shop')));
  });
  const reset = async () => {
    await orders.deleteMany({});
    await orders.insertMany([east, west].map((order) => ({ _id: 1, ...order })));
  };

  test.each(
    ['on', 'off'].flatMap((way) => [
      [way, east, west],
      [way, west, east],
    ]),
  )('is changed only within the WHERE, with pushdown %s', async (way, { note }, other) => {
    await reset();
    expect(await run[way](`UPDATE orders SET note = upper(note) WHERE lower(note) = '${note}'`)).toBe(1);
    expect(await state()).toContainEqual(other);
    expect(await run[way](`DELETE FROM orders WHERE lower(note) = '${note}'`)).toBe(1);
    expect(await state()).toEqual([other]);
  });

  test('does not pass _id for a key', async () => {
    await reset();
    expect(await run.same('SELECT DISTINCT _id FROM orders')).toEqual([[1]]);
    expect(await run.same('SELECT _id, note FROM orders GROUP BY _id, note')).toEqual([
      [1, 'east'],
      [1, 'west'],
    ]);
  });
});

describe("a URL's options", () => {
  beforeAll(() => db.collection('notes').insertOne({ _id: 0, n: 0 }));

  test.each(['(1, 1)', '(2, 1), (3, 1)'])('w=3 is not met by one node, for VALUES %s', async (values) => {
    const source = await sourceWith(`${mongo.url('app')}&w=3`);
    await expect(on(`INSERT INTO ${source}.notes (_id, n) VALUES ${values}`)).rejects.toThrow(
      /Not enough data-bearing/,
    );
  });

  test('journal and readConcernLevel reach the server', async () => {
    const source = await sourceWith(`${mongo.url('app')}&journal=true&readConcernLevel=majority`);
    const seen = await profiled('notes', async () => {
      await on(`INSERT INTO ${source}.notes (_id) VALUES (4)`);
      await on(`SELECT n FROM ${source}.notes`);
    });
    expect(seen.find(({ op }) => op === 'insert').command.writeConcern).toEqual({ j: true });
    expect(seen.at(-1).command.readConcern).toEqual({ level: 'majority' });
  });

  test('readPreference goes with reads, and not with those that decide a write', async () => {
    const source = await sourceWith(`${mongo.url('app')}&readPreference=nearest`);
    const modes = async (statement) => {
      const seen = await profiled('notes', () => on(statement));
      return seen.findLast(({ command }) => command.aggregate).command.$readPreference?.mode;
    };
    expect(await modes(`SELECT n FROM ${source}.notes`)).toBe('nearest');
    expect(await modes(`INSERT INTO ${source}.notes (_id) SELECT 5 FROM ${source}.notes WHERE _id = 0`)).not.toBe(
      'nearest',
    );
  });

  test('a read is sent again after a step-down, unless retryReads is off', async () => {
    const [patient, strict] = ['m', await sourceWith(`${mongo.url('app')}&retryReads=false`)];
    const read = (source) => on(`SELECT n FROM ${source}.notes WHERE _id = 0`);
    await Promise.all([read(patient), read(strict)]);
    await failOnce('aggregate', { errorCode: 189 });
    expect(await read(patient)).toEqual([[0]]);
    await failOnce('aggregate', { errorCode: 189 });
    await expect(read(strict)).rejects.toMatchObject({ code: 'SOURCE_UNAVAILABLE' });
  });

  test('a write whose answer was lost is applied once', async () => {
    await failOnce('update', {
      writeConcernError: { code: 91, errmsg: 'Shutting down.' },
      errorLabels: ['RetryableWriteError'],
    });
    await on('mongo: db.notes.updateOne({_id: 0}, {$inc: {n: 1}})');
    expect(await db.collection('notes').findOne({ _id: 0 })).toEqual({ _id: 0, n: 1 });
  });

  test.each([
    ['UPDATE notes SET n = n + 1 WHERE _id = 0', 'update'],
    ['UPDATE notes SET n = n + char_length(upper(CAST(_id AS VARCHAR))) WHERE _id = 0', 'update'],
    ['mongo: db.notes.updateMany({_id: 0}, {$inc: {n: 1}})', 'commitTransaction'],
  ])('%s starts again after a transient error', async (statement, command) => {
    const { n } = await db.collection('notes').findOne({ _id: 0 });
    await failOnce(command, {
      errorCode: command === 'update' ? 189 : 251,
      errorLabels: ['TransientTransactionError'],
    });
    await on(statement);
    expect(await db.collection('notes').findOne({ _id: 0 })).toEqual({ _id: 0, n: n + 1 });
  });

  test("the option password goes with the URL's user", async () => {
    await db.command({ createUser: 'ann', pwd: 'right', roles: ['read'] });
    const url = mongo.url('app').replace('//', '//ann:old@');
    expect(await on(`SELECT count(*) > 0 FROM ${await sourceWith(url, ", password 'right'")}.notes`)).toEqual([[true]]);
    await expect(sourceWith(url.replace('old', 'right'), ", password 'wrong'")).rejects.toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    await expect(sourceWith(mongo.url('app'), ", password 'right'")).rejects.toThrow('needs a user');
  });
});

describe('writes that no transaction can hold', () => {
  test('a capped collection takes them', async () => {
    await db.createCollection('journal', { capped: true, size: 65_536 });
    await db.collection('journal').insertOne({ _id: 0, line: 'a' });
    expect(await on("INSERT INTO journal (_id, line) VALUES (3, 'b'), (4, 'c')")).toBe(2);
    expect(await on("INSERT INTO journal (_id, line) SELECT n, 'd' FROM public.few")).toBe(2);
    expect(await off('UPDATE journal SET line = upper(line) WHERE _id > 2')).toBe(2);
    await on("mongo: db.journal.updateMany({_id: {$lt: 2}}, {$set: {line: 'z'}})");
    expect((await same('SELECT line FROM journal ORDER BY _id')).join('')).toBe('zzdBC');
    await expect(on("INSERT INTO journal (_id, line) VALUES (5, 'e'), (0, 'f')")).rejects.toThrow(
      /without a transaction. The first 1 of its changes remain/,
    );
  });

  test('an ordinary collection stays all or nothing', async () => {
    await db.collection('plain').insertOne({ _id: 0 });
    await expect(on('INSERT INTO plain (_id) VALUES (5), (0)')).rejects.toMatchObject({ code: 'DUPLICATE_KEY' });
    expect(await same('SELECT _id FROM plain')).toEqual([[0]]);
  });

  test.each(['UPDATE %s.slow SET n = n + 1', 'UPDATE %s.slow SET n = n + char_length(upper(s))'])(
    'one that outlasts the limit is made once: %s',
    async (statement) => {
      await db.collection('slow').deleteMany({});
      await db.collection('slow').insertMany([1, 2].map((_id) => ({ _id, n: 0, s: 'x' })));
      await admin.command({ setParameter: 1, transactionLifetimeLimitSeconds: 1 });
      onTestFinished(() => admin.command({ setParameter: 1, transactionLifetimeLimitSeconds: 60 }));
      const source = await sourceWith(mongo.url('app'));
      await failOnce('commitTransaction', {
        blockConnection: true,
        blockTimeMS: 1100,
        errorCode: 251,
        errorLabels: ['TransientTransactionError'],
      });
      const seen = await profiled('slow', async () => expect(await on(statement.replace('%s', source))).toBe(2));
      expect(seen.filter(({ op }) => op === 'update').length).toBeGreaterThan(1);
      expect(await same('SELECT n FROM slow')).toEqual([[1], [1]]);
    },
  );
});

describe('special collections', () => {
  const ignoringCase = { locale: 'en', strength: 2 };

  beforeAll(async () => {
    await db.createCollection('people', { collation: ignoringCase });
    const others = Array.from({ length: 2000 }, (_, n) => ({ _id: n + 10, nick: `n${n}` }));
    await db.collection('people').insertMany([{ _id: 1, nick: 'Ivo' }, { _id: 2, nick: 'ivo' }, ...others]);
    await db.collection('people').createIndex({ nick: 1 });
    const pipeline = [{ $match: { _id: { $lt: 3 } } }];
    await db.createCollection('guests', { viewOn: 'people', pipeline, collation: ignoringCase });
    await db.createCollection('readings', { timeseries: { timeField: 'at', metaField: 'room' } });
    await db
      .collection('readings')
      .insertMany([20, 21, 22].map((c) => ({ at: new Date(c * 1000), room: 'ab'[c % 2], c })));
    await db.createCollection('warm', { viewOn: 'readings', pipeline: [{ $match: { c: { $gt: 20 } } }] });
    await on('REFRESH SOURCE m');
  });

  test.each([
    ["SELECT _id FROM guests WHERE nick = 'ivo'", [[2]]],
    [
      'SELECT nick, count(*) FROM guests GROUP BY nick',
      [
        ['Ivo', 1],
        ['ivo', 1],
      ],
    ],
    ['SELECT count(*) FROM guests', [[2]]],
    ['SELECT p._id FROM guests g JOIN people p ON p.nick = g.nick WHERE g._id = 1', [[1]]],
    [
      'SELECT room, sum(c) FROM readings GROUP BY room',
      [
        ['a', 42],
        ['b', 21],
      ],
    ],
    ['SELECT c FROM warm ORDER BY at DESC LIMIT 1', [[22]]],
    ["SELECT count(DISTINCT nick), max(nick) FROM people WHERE nick IN ('ivo', 'Ivo')", [[2, 'ivo']]],
    ["SELECT count(*) FROM people WHERE nick = 'IVO'", [[0]]],
  ])('%s', async (statement, rows) => expect(await same(statement)).toEqual(rows));

  test("SQL's equality uses an index that has the collection's collation", async () => {
    await on('SELECT nick FROM people LIMIT 1');
    const seen = await profiled('people', async () => {
      expect(await on('SELECT _id FROM people WHERE nick = ? ORDER BY nick', ['Ivo'])).toEqual([[1]]);
      expect(await on("UPDATE people SET seen = 1 WHERE nick = 'ivo'")).toBe(1);
    });
    const searches = seen.filter((each) => JSON.stringify(each.command).match(/ivo/i));
    expect(searches.length).toBeGreaterThan(1);
    expect(searches.filter(({ docsExamined }) => docsExamined > 2)).toEqual([]);
  });

  test('a time series is written where MongoDB allows it, and a view is not', async () => {
    const at = "TIMESTAMP '2025-01-01 00:00:00'";
    expect(await on(`INSERT INTO readings (at, room, c) VALUES (${at}, 'c', 1), (${at}, 'c', 2)`)).toBe(2);
    expect(await on("UPDATE readings SET room = 'd' WHERE room = 'c'")).toBe(2);
    expect(await on("DELETE FROM readings WHERE room = 'd'")).toBe(2);
    await expect(on('DELETE FROM warm')).rejects.toThrow(/view/);
  });

  test('indexes can be listed inside a transaction', async () => {
    await on('BEGIN');
    await on('mongo: db.people.insertOne({_id: 3})');
    expect(await on('mongo: db.people.getIndexes()')).toHaveLength(2);
    await on('COMMIT');
    expect(await same('SELECT _id FROM people WHERE _id = 3')).toEqual([[3]]);
  });
});

describe('values', () => documentCases(() => ({ trivium, namespace: 'm', postgresUrl })));
