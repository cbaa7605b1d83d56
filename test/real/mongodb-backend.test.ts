import { setTimeout } from 'node:timers/promises';
import { adapter } from '@trivium/adapter-mongodb';
import { collectRows, decodeDocument, encodeDocument } from '@trivium/values';
import { BSON, Decimal128, Double, Int32, Long, MinKey, ObjectId, Timestamp, UUID } from 'mongodb';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startMongo } from '../support/mongodb';

let mongo, db, backend, namespace;

const open = () => adapter.open({ url: mongo.url(db.databaseName) });

beforeAll(async () => {
  mongo = await startMongo();
  db = mongo.client.db(`trivium_backend_${process.pid}`);
  namespace = { name: 'n', source: 's', container: db.databaseName, model: 'document' };
  backend = await open();
  await db.collection('big').insertMany(Array.from({ length: 50_000 }, (_, _id) => ({ _id, text: 'x'.repeat(200) })));
});

afterAll(async () => {
  await backend?.close();
  await db?.dropDatabase();
  await mongo?.stop();
});

const request = (command, privileges = ['select']) => ({
  fragment: { kind: 'document', namespace, privileges, command: decodeDocument(BSON.serialize(command)) },
});
const run = async (command, runner = backend, options?) =>
  (await collectRows(runner.execute(request(command), options))).flat();
const insert = (_id, runner) => run({ insert: 'kept', documents: [{ _id }] }, runner);
const isKept = async (_id) => (await db.collection('kept').countDocuments({ _id })) === 1;
const activity = (filter) =>
  mongo.client
    .db('admin')
    .aggregate([{ $currentOp: { idleCursors: true } }, { $match: { ns: `${db.databaseName}.big`, ...filter } }])
    .toArray();

test('documents keep every BSON type and the order of their fields', async () => {
  const fields = {
    _id: new ObjectId(),
    z: new Double(1),
    i: new Int32(1),
    l: Long.fromInt(1),
    c: Decimal128.fromString('1.10'),
  };
  const stored = new Map([
    ...Object.entries({ ...fields, u: new UUID(), t: new Timestamp(5n), r: /a/i, k: new MinKey() }),
    ['7', [new Date(1)]],
    ['__proto__', null],
  ]);
  await run({ insert: 'types', documents: [stored] });
  const [found] = await run({ find: 'types' });
  const [reply] = await run({ findAndModify: 'types', remove: true });
  for (const document of [found, reply.get('value')])
    expect(encodeDocument(document)).toEqual(Buffer.from(BSON.serialize(stored)));
});

test('describing a collection gives its fields, indexes and size, and writes nothing', async () => {
  await db.collection('people').insertMany([
    { name: 'Ann', age: 1, tags: ['a'], d: 1 },
    { name: 'Bo', age: 2n, mixed: 1 },
    { name: 'Cy', mixed: '1' },
  ]);
  await db.collection('people').createIndexes([
    { key: { name: 1 }, unique: true },
    { key: { age: 1 }, partialFilterExpression: { age: 1 } },
  ]);
  const before = await db.listCollections().toArray();
  const { fields, indexes, estimatedRows } = await backend.describeEntity(db.databaseName, 'people', ['absent']);
  expect(fields.map(({ name, type }) => `${name} ${type.kind}`).join()).toBe(
    '_id text,name text,age bigint,tags array,d integer,mixed any,_d document',
  );
  expect(indexes.map(({ fields: names, unique }) => [names, unique])).toEqual([
    [['_id'], true],
    [['name'], true],
  ]);
  expect(estimatedRows).toBe(3);
  expect(await db.listCollections().toArray()).toEqual(before);
});

test.each(
  [
    [{ find: '_trivium_markers' }, 'PERMISSION_DENIED'],
    [{ drop: '_trivium_markers' }, 'PERMISSION_DENIED'],
    [{ renameCollection: 'big', to: '_trivium_markers', dropTarget: true }, 'PERMISSION_DENIED'],
    [{ create: 'peek', viewOn: '_trivium_markers', pipeline: [] }, 'PERMISSION_DENIED'],
    [{ insert: 'system.views', documents: [{}] }, 'PERMISSION_DENIED'],
    [{ aggregate: 'big', pipeline: [{ $facet: { a: [{ $unionWith: '_trivium_markers' }] } }] }, 'PERMISSION_DENIED'],
    [{ aggregate: 'big', pipeline: [{ $merge: { into: { db: 'other', coll: 'c' } } }] }, 'PERMISSION_DENIED'],
    [{ aggregate: 'big', pipeline: [{ $out: { db: 'other', coll: 'c' } }] }, 'PERMISSION_DENIED'],
    [{ find: 'big', filter: { $where: 'true' } }, 'NOT_SUPPORTED'],
    [{ find: 'big', $db: 'other' }, 'NOT_SUPPORTED'],
    [{ dropDatabase: 1 }, 'NOT_SUPPORTED'],
    [{ insert: 'big', documents: [{ text: 'x'.repeat(16_800_000) }] }, 'LIMIT_EXCEEDED'],
  ].map(([command, code]) => [JSON.stringify(command).slice(0, 100), command, code]),
)('%s is refused', async (_, command, code) => {
  await expect(run(command)).rejects.toMatchObject({ code });
});

describe('cursors', () => {
  test('one that the server ended is an error, never a short result', async () => {
    const reading = async () => {
      for await (const batch of backend.execute(request({ find: 'big' }))) {
        const cursors = (await activity({ cursor: { $exists: true } })).map(({ cursor }) =>
          Long.fromValue(cursor.cursorId),
        );
        if (batch && cursors.length > 0) await db.command({ killCursors: 'big', cursors });
      }
    };
    await expect(reading()).rejects.toMatchObject({ code: 'SOURCE_ERROR' });
  });

  test('leaving early leaves none open', async () => {
    for (let round = 0; round < 20; round++)
      for await (const batch of backend.execute(request({ find: 'big' }))) if (batch) break;
    await expect.poll(() => activity({})).toEqual([]);
    expect(await run({ find: 'big' })).toHaveLength(50_000);
  });

  test('cancelling stops the work at the server', async () => {
    const controller = new AbortController();
    const endless = {
      aggregate: 'big',
      pipeline: [
        { $lookup: { from: 'big', localField: '_id', foreignField: 'text', as: 'none' } },
        { $sort: { none: 1 } },
      ],
    };
    const running = run(endless, backend, controller).catch((error) => error);
    await expect.poll(() => activity({ active: true })).not.toEqual([]);
    controller.abort(new Error('Enough.'));
    expect(await running).toBe(controller.signal.reason);
    expect(await activity({})).toEqual([]);
  });
});

describe('markers', () => {
  beforeAll(() => db.createCollection('kept'));

  test('tell recovery of a commit, stay hidden, and are forgotten', async () => {
    const transaction = await backend.begin();
    await insert(1, transaction);
    await transaction.commit('m1');
    expect([await backend.recovery.settleMarker('m1'), await isKept(1)]).toEqual(['committed', true]);
    expect(JSON.stringify(await backend.listEntities(db.databaseName))).not.toContain('marker');
    expect((await run({ listCollections: 1 })).map((each) => each.get('name'))).not.toContain('_trivium_markers');
    await backend.recovery.forgetMarkers(['m1']);
    expect(await db.collection('_trivium_markers').countDocuments()).toBe(0);
  });

  test('once settled as aborted, stop a late commit', async () => {
    const transaction = await backend.begin();
    await insert(2, transaction);
    expect(await backend.recovery.settleMarker('m2')).toBe('aborted');
    await expect(transaction.commit('m2')).rejects.toMatchObject({ code: 'TRANSACTION_CONFLICT' });
    await transaction.rollback();
    expect([await backend.recovery.settleMarker('m2'), await isKept(2)]).toEqual(['aborted', false]);
  });

  test('end the transaction of an adapter that died between its marker and its commit', async () => {
    const session = mongo.client.startSession();
    onTestFinished(() => session.endSession());
    session.startTransaction();
    await db.collection('kept').insertOne({ _id: 3 }, { session });
    await db.collection('_trivium_markers').insertOne({ _id: 'session:m3', version: 1, session: session.id });
    await db.collection('_trivium_markers').insertOne({ _id: 'm3', version: 1, outcome: 'committed' }, { session });
    expect(await backend.recovery.settleMarker('m3')).toBe('aborted');
    await expect(session.commitTransaction()).rejects.toMatchObject({ codeName: 'NoSuchTransaction' });
    expect(await isKept(3)).toBe(false);
  });

  test('agree with the data when recovery races a commit', async () => {
    for (let _id = 10; _id < 30; _id++) {
      const transaction = await backend.begin();
      await insert(_id, transaction);
      const settling = setTimeout(_id % 5).then(() => backend.recovery.settleMarker(`race${_id}`));
      await transaction.commit(`race${_id}`).catch(() => transaction.rollback());
      expect(await settling).toBe((await isKept(_id)) ? 'committed' : 'aborted');
    }
  });
});

test('a transaction in which a statement failed cannot commit', async () => {
  const transaction = await backend.begin();
  await insert(40, transaction);
  await insert(40, transaction);
  await expect(transaction.commit()).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
  expect(await isKept(40)).toBe(false);
});

test.each([
  [{}, 'is required'],
  [{ url: 'http://host/db' }, 'cannot be used'],
  [{ url: 'mongodb://127.0.0.1' }, 'names no database'],
])('the options %j are refused', async (options, message) => {
  await expect(adapter.open(options)).rejects.toThrow(message);
});
