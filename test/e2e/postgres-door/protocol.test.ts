import fc from 'fast-check';
import pg from 'pg';
import { serialize } from 'pg-protocol';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { queryPostgres } from '../../support/postgres';
import { framed, int32, RawPostgres } from '../../support/raw-postgres';
import { plain, startTrivium, type Trivium } from '../../support/trivium';

let trivium: Trivium;

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--message-bytes', '1MiB'] });
  await trivium.client.sql('CREATE TABLE items (n INT PRIMARY KEY); INSERT INTO items VALUES (1), (2), (3)');
});
afterAll(() => trivium.stop());

async function login(): Promise<RawPostgres> {
  const raw = await RawPostgres.login(trivium.pgPort);
  onTestFinished(() => raw.destroy());
  return raw;
}

const { parse, bind, describe: describing, execute, sync, flush, query } = serialize;
const once = (text: string) => [parse({ text }), bind(), execute()];

/** Each answer by what sets it apart: a row's cells, a tag, an error's state, or else its name. */
const brief = (answers: Record<string, unknown>[]) =>
  answers.map(({ name, fields, text, code, status }) =>
    name === 'dataRow' ? fields : (text ?? code ?? status ?? name),
  );

const running = async () => plain(await trivium.client.sql('SELECT count(*) - 1 FROM system.queries'));

describe('a login', () => {
  const connectAs = (login: string) => queryPostgres(trivium.pgUrl(login), 'SELECT current_user');

  async function methodFor(user: string): Promise<unknown> {
    const raw = new RawPostgres(trivium.pgPort);
    raw.send(framed('', int32(3 << 16), 'user', user, ''), serialize.end());
    const [{ name }] = await raw.end();
    return name;
  }

  test('is by SCRAM, which does not tell whether the user exists', async () => {
    await trivium.client.sql(`CREATE USER ann PASSWORD 'pässword'`);
    expect([await methodFor('ann'), await methodFor('nobody')]).toEqual(['authenticationSASL', 'authenticationSASL']);
    expect(await connectAs(`ann:${encodeURIComponent('pässword')}`)).toEqual([['ann']]);
    for (const login of ['ann:guess', 'nobody:guess'])
      await expect(connectAs(login)).rejects.toMatchObject({ code: '28P01' });
  });

  test('ends, and its old password with it, when the password changes', async () => {
    await trivium.client.sql(`CREATE USER bob PASSWORD 'old'`);
    const client = new pg.Client(trivium.pgUrl('bob:old'));
    await client.connect();
    const ended = new Promise((resolve) => client.on('error', resolve));
    await trivium.client.sql(`ALTER USER bob PASSWORD 'new'`);
    expect(await ended).toMatchObject({ code: '57P01' });
    await expect(connectAs('bob:old')).rejects.toMatchObject({ code: '28P01' });
    expect(await connectAs('bob:new')).toEqual([['bob']]);
  });

  test('takes its settings, to which RESET returns', async () => {
    const url = `${trivium.pgUrl()}?options=${encodeURIComponent('-c timezone=Asia/Tokyo --search_path=system')}`;
    expect(
      await queryPostgres(url, `SET TIME ZONE 'UTC'; RESET ALL; SELECT current_setting('TimeZone'), current_schema`),
    ).toEqual([['Asia/Tokyo', 'system']]);
  });

  test.each([
    ['another database', [3 << 16, 'user', 'pa', 'database', 'other'], '3D000'],
    ['no user', [3 << 16], '28000'],
    ['protocol 2', [2 << 16, 'user', 'pa'], '0A000'],
    ['a setting that cannot be honoured', [3 << 16, 'user', 'pa', 'client_encoding', 'SJIS'], '0A000'],
  ] as const)('with %s is refused', async (_, [version, ...parameters], code) => {
    const answers = await new RawPostgres(trivium.pgPort).exchange(framed('', int32(version), ...parameters, ''));
    expect(answers.at(-1)).toMatchObject({ severity: 'FATAL', code });
  });
});

describe('the extended protocol', () => {
  test('describes a statement, and pages through a named portal', async () => {
    const raw = await login();
    const [, parameters, columns] = await raw.exchange(
      parse({ name: 's', text: 'SELECT n FROM items WHERE n >= $1 ORDER BY n' }),
      describing({ type: 'S', name: 's' }),
      sync(),
    );
    expect([parameters, columns]).toMatchObject([{ dataTypeIDs: [23] }, { fields: [{ name: 'n', dataTypeID: 23 }] }]);
    const page = execute({ portal: 'p', rows: 2 });
    expect(brief(await raw.exchange(bind({ statement: 's', portal: 'p', values: ['1'] }), page, page, sync()))).toEqual(
      [...['bindComplete', ['1'], ['2'], 'portalSuspended', ['3'], 'SELECT 1', 'I']],
    );
    expect(brief(await raw.exchange(page, sync()))).toEqual(['34000', 'I']);
  });

  test('undoes a pipeline at its first error, and skips the rest of it', async () => {
    const raw = await login();
    const inserts = [4, 1, 5].flatMap((n) => once(`INSERT INTO items VALUES (${n})`));
    expect(brief(await raw.exchange(...inserts, sync()))).toEqual([
      ...['parseComplete', 'bindComplete', 'INSERT 0 1', 'parseComplete', 'bindComplete', '23505', 'I'],
    ]);
    expect(brief(await raw.exchange(query('SELECT count(*) FROM items')))).toContainEqual(['3']);
  });

  test('answers at Flush, and commits only at Sync', async () => {
    const raw = await login();
    const count = async () => plain(await trivium.client.sql('SELECT count(*) FROM items WHERE n = 9'));
    raw.send(...once('INSERT INTO items VALUES (9)'), flush());
    await raw.until('commandComplete');
    expect(await count()).toEqual([[0]]);
    await raw.exchange(sync());
    expect(await count()).toEqual([[1]]);
    await trivium.client.sql('DELETE FROM items WHERE n = 9');
  });

  test('refuses rows that no longer have the columns that it described', async () => {
    const raw = await login();
    await raw.exchange(query('CREATE TABLE drifting (a INT)'));
    await raw.exchange(
      parse({ name: 's', text: 'SELECT * FROM drifting' }),
      describing({ type: 'S', name: 's' }),
      sync(),
    );
    await raw.exchange(query('ALTER TABLE drifting ADD COLUMN b INT'));
    const [, error] = await raw.exchange(bind({ statement: 's' }), execute(), sync());
    expect(error).toMatchObject({ code: '0A000', routine: 'RevalidateCachedQuery' });
  });

  test('reports a setting when it changes', async () => {
    const answers = await (await login()).exchange(query(`SET TIME ZONE 'Europe/Oslo'`));
    expect(answers).toContainEqual(
      expect.objectContaining({ parameterName: 'TimeZone', parameterValue: 'Europe/Oslo' }),
    );
  });
});

describe('a running statement', () => {
  const NUMBERS = 'WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 2000000000)';

  test('is cancelled only with its own key', async () => {
    const raw = new RawPostgres(trivium.pgPort);
    onTestFinished(() => raw.destroy());
    const greeting = await raw.exchange(framed('', int32(3 << 16), 'user', 'pa', ''));
    const { processID, secretKey } = greeting.find(({ name }) => name === 'backendKeyData');
    const cancel = (key: number) => new RawPostgres(trivium.pgPort).end(serialize.cancel(processID, key));
    raw.send(query(`${NUMBERS} SELECT max(n) FROM t`));
    await expect.poll(running, { timeout: 30_000 }).toEqual([[1]]);
    await cancel(secretKey ^ 1);
    expect(await running()).toEqual([[1]]);
    await cancel(secretKey);
    expect(brief(await raw.until('readyForQuery'))).toEqual(['57014', 'I']);
    expect(brief(await raw.exchange(query('SELECT 1')))).toContainEqual(['1']);
  });

  test('waits for a client that does not read, and ends when it goes', async () => {
    const raw = await login();
    await queryPostgres(
      await trivium.databaseUrl('store'),
      `CREATE VIEW endless AS SELECT generate_series(1, 2000000000) AS n, repeat('x', 100) AS pad`,
    );
    raw.send(query('SELECT * FROM endless'));
    await raw.until('dataRow');
    raw.pause();
    expect(await running()).toEqual([[1]]);
    raw.destroy();
    await expect.poll(running, { timeout: 30_000 }).toEqual([[0]]);
  });
});

describe('a bad message', () => {
  test.each([
    ['over the limit', Buffer.concat([Buffer.from('Q'), int32(2 ** 30)]), '54000'],
    ['with a negative length', Buffer.concat([Buffer.from('Q'), int32(-1)]), '08P01'],
    ['of no known type', framed('?'), '08P01'],
  ])('%s ends its connection with the reason', async (_, bytes, code) => {
    expect(await (await login()).exchange(bytes)).toMatchObject([{ severity: 'FATAL', code }]);
  });

  test.each([
    ['that is cut short', framed('B', 'portal'), '08P01'],
    ['that is not UTF-8', framed('P', '', Buffer.from([0xff, 0, 0, 0])), '22021'],
  ])('%s fails, and the connection goes on', async (_, bytes, code) => {
    const raw = await login();
    expect(brief(await raw.exchange(bytes, sync()))).toEqual([code, 'I']);
    expect(brief(await raw.exchange(query('SELECT 1')))).toContainEqual(['1']);
  });

  test('never causes an internal error, however a conversation is damaged', async () => {
    const binary = (oid: number, ...words: number[]) => [
      parse({ text: 'SELECT $1', types: [oid] }),
      bind({ values: [Buffer.concat(words.map(int32))], binary: false }),
      describing({ type: 'P' }),
      execute({ rows: 1 }),
      sync(),
    ];
    const conversation = Buffer.concat([
      framed('', int32(3 << 16), 'user', 'pa', 'options', '-c jit=off', ''),
      ...binary(1007, 1, 0, 23, 2, 1, 4, 7, -1),
      ...binary(1700, 0x20000, 4, 0x10002),
      ...binary(1186, 0, 5, 1, 1),
      ...binary(1184, 1, 1),
      query('BEGIN; COPY items FROM STDIN CSV'),
      serialize.copyData(Buffer.from('70\n"71"\n')),
      serialize.copyDone(),
      query('ROLLBACK'),
    ]);
    const damage = fc.array(fc.tuple(fc.nat(conversation.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
    const states = new Set();
    for (const changes of fc.sample(damage, { seed: 3, numRuns: 300, unbiased: true })) {
      const damaged = Buffer.from(conversation);
      for (const [offset, byte] of changes) damaged[offset] = byte;
      for (const { code } of await new RawPostgres(trivium.pgPort).end(damaged)) states.add(code);
    }
    expect([...states]).toEqual(expect.arrayContaining(['08P01', '22P03', '54000']));
    expect(states).not.toContain('XX000');
    await expect
      .poll(async () => plain(await trivium.client.sql('SELECT count(*) FROM system.transactions')), {
        timeout: 30_000,
      })
      .toEqual([[0]]);
  });
});
