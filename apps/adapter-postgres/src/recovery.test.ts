import { literal } from '@trivium/algebra';
import { collectRows, types } from '@trivium/values';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres, startPrivatePostgres } from '../../../test/support/postgres';
import { adapter } from './index';

let postgres, url, backend;
beforeAll(async () => {
  postgres = await startPrivatePostgres();
  url = await postgres.createDatabase();
  await queryPostgres(
    url,
    `CREATE TABLE t (id text);
     CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(60); RETURN NULL; END';
     CREATE CONSTRAINT TRIGGER slow_commit AFTER INSERT ON t INITIALLY DEFERRED
       FOR EACH ROW WHEN (NEW.id = 'slow') EXECUTE FUNCTION dawdle()`,
  );
  backend = await adapter.open({ url });
});
afterAll(() => backend?.close().then(() => postgres.stop()));

const insertion = (id, container = 'public', name = 't') => ({
  fragment: {
    kind: 'relational',
    source: 's',
    root: {
      kind: 'insert',
      entity: { namespace: { name: 'n', source: 's', container, model: 'relational' }, name, kind: 'table' },
      fields: [{ name: 'id', type: types.text }],
      input: { kind: 'values', columns: [{ id: 0, name: 'id', type: types.text }], rows: [[literal(id, types.text)]] },
    },
  },
});

async function inserting(id) {
  const transaction = await backend.begin();
  await collectRows(transaction.execute(insertion(id)));
  return transaction;
}

const isStored = async (id) => (await queryPostgres(url, 'SELECT FROM t WHERE id = $1', [id])).length > 0;

test.each(['committed', 'aborted'])(
  'a prepared transaction outlives a restart, and is %s by any number of gateways',
  async (outcome) => {
    const id = `it's_${outcome}`;
    await (await inserting(id)).prepare(id);
    await postgres.restart();
    expect([await backend.recovery.listPrepared("it's_"), await backend.recovery.listPrepared('it%')]).toEqual([
      [id],
      [],
    ]);
    await Promise.all([1, 2, 3].map(() => backend.recovery.finishPrepared(id, outcome)));
    expect(await isStored(id)).toBe(outcome === 'committed');
  },
);

test('a committed marker stands until it is forgotten', async () => {
  await (await inserting('won')).commit('won');
  expect(await backend.recovery.settleMarker('won')).toBe('committed');
  await backend.recovery.forgetMarkers(['won']);
  expect(await backend.recovery.settleMarker('won')).toBe('aborted');
});

test('an aborted marker stops a commit that comes late', async () => {
  const transaction = await inserting('late');
  expect(await backend.recovery.settleMarker('late')).toBe('aborted');
  await expect(transaction.commit('late')).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
  expect(await isStored('late')).toBe(false);
});

test('settling ends a commit that hangs', async () => {
  const commit = (await inserting('slow')).commit('slow').catch((error) => error);
  const sleeping = () => queryPostgres(url, `SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'`);
  await expect.poll(sleeping, { timeout: 20_000 }).toHaveLength(1);
  expect(await backend.recovery.settleMarker('slow')).toBe('aborted');
  expect(await commit).toMatchObject({ code: 'OUTCOME_UNKNOWN' });
  expect(await isStored('slow')).toBe(false);
});

test('a transaction with a failed write does not pass for committed', async () => {
  const transaction = await inserting('doomed');
  await expect(collectRows(transaction.execute(insertion('x', 'public', 'absent')))).rejects.toThrow(/absent/);
  await expect(transaction.commit()).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
});

test('markers are out of reach of statements', async () => {
  expect((await backend.describe()).containers.map(({ name }) => name)).toEqual(['public']);
  const forged = collectRows(backend.execute(insertion('x', '_trivium', 'commit_markers_v1')));
  await expect(forged).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
  await expect(backend.listEntities('_trivium')).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
});
