import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, DateValue, Decimal, Interval, TimestampValue, TimeValue } from '@trivium/prism-client';
import { framed } from '@trivium/prism-wire';
import { Request } from '@trivium/protocol/prism';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { RawPrism } from '../support/raw-prism';
import { createNumbers, ENDLESS_QUERY } from '../support/tables';
import { plain, startTrivium } from '../support/trivium';

const socket = join(tmpdir(), `trivium-test-${process.pid}.sock`);
let trivium, client;

beforeAll(async () => {
  const limits = ['--message-bytes', '1MB', '--open-cursors', '5', '--nesting-depth', '50'];
  trivium = await startTrivium({ args: [...limits, '--socket', socket] });
  client = trivium.client;
  await createNumbers(client, 5000);
  await client.sql('CREATE GRAPH NAMESPACE net');
});
afterAll(() => trivium?.stop());

const EXECUTE = 'executeUnparameterizedStatementRequest';
const BATCH = 'executeUnparameterizedStatementBatchRequest';
const sql = (statement, more) => ({ languageName: 'sql', statement, ...more });
const first = (count) => `SELECT n, label FROM numbers WHERE n < ${count} ORDER BY n`;
const sizeOf = ({ result }) => (result.value.rows ?? result.value.documents).length;
const failing = (pattern) => ({ message: expect.stringMatching(pattern) });

describe('logging in', () => {
  it('closes on a wrong greeting', async () => {
    const raw = await RawPrism.open(trivium.port, Buffer.from('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'));
    expect(await raw.next()).toBeUndefined();
  });

  it.each([
    ['commitRequest', {}, /^PROTOCOL_ERROR/],
    ['connectionRequest', { majorApiVersion: 2 }, /^AUTHENTICATION_FAILED/],
    ['connectionRequest', { majorApiVersion: 2, username: 'pa' }, /^AUTHENTICATION_FAILED/],
    ['connectionRequest', { majorApiVersion: 1, username: 'nobody', password: '' }, /^AUTHENTICATION_FAILED \(28P01\)/],
  ])('refuses %s %j and closes', async (kind, request, pattern) => {
    const raw = await RawPrism.open(trivium.port);
    expect(await raw.ask(kind, request)).toEqual(failing(pattern));
    expect(await raw.next()).toBeUndefined();
  });

  it.each([
    [0, false, 2, 1],
    [1, true, 1, 9],
    [2, true, 2, 1],
    [5, false, 2, 1],
  ])('answers API %i', async (asked, isCompatible, majorApiVersion, minorApiVersion) => {
    const raw = await RawPrism.open(trivium.port);
    const login = { majorApiVersion: asked, username: 'pa', password: '' };
    expect(await raw.ask('connectionRequest', login)).toEqual({ isCompatible, majorApiVersion, minorApiVersion });
    expect(await raw.ask('connectionCheckRequest')).toEqual(isCompatible ? {} : failing(/^PROTOCOL_ERROR/));
    expect(await raw.ask('connectionRequest', login)).toEqual(failing(/^PROTOCOL_ERROR/));
  });

  it('needs no name on the Unix socket, which only its owner can open', async () => {
    expect(statSync(socket).mode & 0o777).toBe(0o600);
    const local = await connect({ socket });
    expect(plain(await local.sql('SELECT CURRENT_USER'))).toEqual([['pa']]);
    await local.close();
    await expect(connect({ socket, user: 'pa', password: 'wrong' })).rejects.toMatchObject({ sqlState: '28P01' });
  });

  it('names an unknown namespace', async () => {
    await expect(trivium.connect({ namespace: 'nowhere' })).rejects.toMatchObject({ code: 'UNKNOWN_NAMESPACE' });
  });
});

describe('paging', () => {
  it.each([
    [100, undefined, 100, true],
    [101, undefined, 100, false],
    [101, 0, 100, false],
    [7, 3, 3, false],
    [5000, -1, 5000, true],
    [0, undefined, 0, true],
  ])('gives %i rows with the size %s as %i', async (rows, fetchSize, size, isLast) => {
    const raw = await RawPrism.login(trivium.port);
    const { frame } = (await raw.ask(EXECUTE, sql(first(rows), { fetchSize }))).result;
    expect([sizeOf(frame), frame.isLast]).toEqual([size, isLast]);
    expect(frame.result.value.columnMeta).toMatchObject([
      { columnIndex: 0, columnLabel: 'n', columnName: 'n', isNullable: false, entityName: 'numbers' },
      { columnIndex: 1, columnLabel: 'label', precision: 40 },
    ]);
  });

  it('answers overlapping requests in order, and keeps a cursor across a commit', async () => {
    const raw = await RawPrism.login(trivium.port);
    raw.send(EXECUTE, sql(first(250)));
    raw.send('commitRequest');
    raw.send('fetchRequest', { statementId: 1 });
    raw.send('closeResultRequest', { statementId: 1 });
    raw.send('fetchRequest', { statementId: 1 });
    raw.send('closeResultRequest', { statementId: 9 });
    raw.send('closeStatementRequest', { statementId: 0 });
    const seen = [];
    while (seen.length < 8) seen.push(await raw.next());
    expect(seen.map(({ id, last, type }) => `${id} ${last} ${type.$case}`)).toEqual([
      '2 false statementResponse',
      '2 true statementResponse',
      '3 true commitResponse',
      '4 true frame',
      '5 true closeResultResponse',
      '6 true errorResponse',
      '7 true errorResponse',
      '8 true closeStatementResponse',
    ]);
    expect(seen[3].type.value.result.value.rows[0].values[0].value.value).toEqual({ integer: 100 });
  });

  it('refuses a cursor over the limit, but never counts finished ones', async () => {
    const raw = await RawPrism.login(trivium.port);
    for (let done = 0; done < 8; done++) await raw.ask(EXECUTE, sql(first(5)));
    for (let open = 0; open < 5; open++) await raw.ask(EXECUTE, sql(first(5), { fetchSize: 1 }));
    expect(await raw.ask(EXECUTE, sql(first(5), { fetchSize: 1 }))).toEqual(failing(/^LIMIT_EXCEEDED.*openCursors/));
    await raw.ask('closeStatementRequest', { statementId: 9 });
    expect(await raw.ask(EXECUTE, sql(first(5), { fetchSize: 1 }))).toHaveProperty('result');
    raw.socket.destroy();
  });

  it('frees the cursor of a loop that is left early', async () => {
    const prepared = await client.prepare(first(5000));
    for (let round = 0; round < 8; round++) {
      for await (const page of client.stream(first(5000), { fetchSize: 10 })) if (page.rows.length === 10) break;
      for await (const page of prepared.stream([], { fetchSize: 10 })) if (page.rows.length === 10) break;
    }
    const runs = await Promise.all([prepared.execute(), prepared.execute()]);
    expect(runs.map(({ rows }) => rows.length)).toEqual([5000, 5000]);
  });
});

describe('the clients of API 1', () => {
  const find = (count) => ({ languageName: 'mongo', statement: `db.numbers.find({n: {$lt: ${count}}})` });

  it('get frames that one read can hold', async () => {
    const raw = await RawPrism.login(trivium.port, 1);
    raw.send(EXECUTE, sql(first(5000), { fetchSize: -1 }));
    await raw.next();
    expect((await raw.nextBytes()).length).toSatisfy((bytes) => bytes > 30_000 && bytes < 32_768);
    raw.socket.destroy();
    expect((await (await trivium.connect({ apiVersion: 1 })).sql(first(5000))).rows).toHaveLength(5000);
  });

  it.each([
    [EXECUTE, { languageName: 'pig', statement: 'x' }, /^UNKNOWN_LANGUAGE|^NOT_SUPPORTED/],
    [EXECUTE, sql('SELECT 1 FROM\n  nothing'), /^UNKNOWN_ENTITY \(42P01\) 2:3: /],
    [BATCH, { statements: [] }, /^INVALID_STATEMENT/],
  ])('get an id before the error to %s %j', async (kind, request, pattern) => {
    const raw = await RawPrism.login(trivium.port, 1);
    raw.send(kind, request);
    expect(await raw.next()).toMatchObject({ last: false });
    expect((await raw.next()).type.value).toEqual(failing(pattern));
  });

  it('that never fetch get the whole result or an error', async () => {
    const raw = await RawPrism.login(trivium.port, 1);
    expect(sizeOf((await raw.ask(EXECUTE, sql(first(500)), 0n)).result.frame)).toBe(500);
    expect(await raw.ask(EXECUTE, sql(first(5000)), 0n)).toEqual(failing(/legacyFrameBytes/));
  });

  it('get every document at once, and a fetch of more works only as JDBC sends it', async () => {
    const raw = await RawPrism.login(trivium.port, 1);
    expect(sizeOf((await raw.ask(EXECUTE, find(300))).result.frame)).toBe(300);
    const { statementId } = await raw.ask(EXECUTE, find(5000));
    expect(sizeOf(await raw.ask('fetchRequest', { statementId, fetchSize: 0 }))).toBe(100);
    expect(await raw.ask('fetchRequest', { statementId })).toEqual(failing(/legacyFrameBytes/));
  });

  it('get a key as a ProtoValue', async () => {
    const raw = await RawPrism.login(trivium.port, 1);
    raw.send(EXECUTE, find(1));
    await raw.next();
    expect((await raw.nextBytes()).toString('hex')).toContain('42030a016e');
  });
});

describe.each([1, 2])('values in API %i', (apiVersion) => {
  const values = [
    ['BOOLEAN', true],
    ['INTEGER', -(2 ** 31)],
    ['BIGINT', 2n ** 63n - 1n],
    ['REAL', 0.5],
    ['DOUBLE', 1e300],
    ['DECIMAL(30, 4)', Decimal.parse('-12345678901234567890.1230')],
    ['VARCHAR(20)', `'"\\ é😀`],
    ['VARBINARY', Buffer.of(0, 255)],
    ['DATE', DateValue.parse('1969-12-31')],
    ['TIME(3)', TimeValue.parse('23:59:59.999')],
    ['TIMESTAMP(3)', TimestampValue.parse('1901-02-03 04:05:06.789')],
    ['INTEGER ARRAY', [1, null, 3]],
    ['INTEGER ARRAY', []],
    ['INTEGER', null],
  ];

  it('come back as they were sent', async () => {
    const own = await trivium.connect({ apiVersion });
    const table = `values_${apiVersion}`;
    await own.sql(`CREATE TABLE ${table} (${values.map(([type], index) => `c${index} ${type}`)})`);
    const parameters = values.map(([, value]) => value);
    expect(plain(await own.sql(`INSERT INTO ${table} VALUES (${values.map(() => '?')})`, { parameters }))).toBe(1);
    expect((await own.sql(`SELECT * FROM ${table}`)).rows).toEqual([parameters]);
    expect((await own.sql(`SELECT INTERVAL '14' MONTH`)).rows).toEqual([[new Interval(14, 0n)]]);
    expect(plain(await own.sql('SELECT :a + :b + :a', { parameters: { a: 1, b: 10 } }))).toEqual([[12]]);
  });

  it('give a graph as the version allows', async () => {
    const own = await trivium.connect({ apiVersion, namespace: 'net' });
    const properties = { list: [1, 2], text: 'x' };
    await own.cypher(`CREATE (:V${apiVersion} $properties)-[:TO {w: 1.5}]->(:End)`, { parameters: { properties } });
    const result = await own.cypher(`MATCH p = (:V${apiVersion})-->() RETURN p`);
    const [start, edge, end] = apiVersion === 1 ? plain(result)[0][0] : plain(result);
    expect(result.kind).toBe(apiVersion === 1 ? 'relational' : 'graph');
    expect(start).toMatchObject({ labels: [`V${apiVersion}`], properties });
    expect(edge).toMatchObject({ type: 'TO', start: start.id, end: end.id, properties: { w: 1.5 } });
  });
});

describe('batches and transactions', () => {
  it('count each statement, or a prepared batch as a whole', async () => {
    const texts = ['CREATE TABLE batched (n INTEGER)', 'INSERT INTO batched VALUES (1), (2)', 'SELECT 1'];
    expect(await client.batch(texts)).toEqual([1, 2, 0]);
    expect(await (await client.prepare('INSERT INTO batched VALUES (?)')).batch([[3], [4], [5]])).toBe(3);
    await expect(
      client.batch(['DELETE FROM batched WHERE n = 1', 'nonsense', 'DELETE FROM batched']),
    ).rejects.toMatchObject({ code: 'SYNTAX_ERROR' });
    expect(plain(await client.sql('SELECT count(*) FROM batched'))).toEqual([[4]]);
  });

  it('end with the socket: the statement stops at the source, and the writes are undone', async () => {
    const store = await trivium.databaseUrl('store');
    const busy = `SELECT count(*)::int FROM pg_stat_activity WHERE datname = 'store' AND pid <> pg_backend_pid() AND state =`;
    const own = await trivium.connect({ autoCommit: false });
    await own.sql(`INSERT INTO numbers VALUES (-1, 'undone')`);
    const running = expect(own.sql(ENDLESS_QUERY)).rejects.toMatchObject({ code: 'CONNECTION_FAILED' });
    await expect.poll(() => queryPostgres(store, `${busy} 'active'`), { timeout: 20_000 }).toEqual([[1]]);
    own.destroy();
    await running;
    await expect
      .poll(() => queryPostgres(store, `${busy} ANY ('{active, idle in transaction}')`), { timeout: 20_000 })
      .toEqual([[0]]);
    expect(plain(await client.sql('SELECT n FROM numbers WHERE n < 0'))).toEqual([]);
  });
});

describe('metadata', () => {
  it('describes tables and their keys', async () => {
    await client.sql(
      'CREATE TABLE notes (id INTEGER PRIMARY KEY, n INTEGER, CONSTRAINT about FOREIGN KEY (n) REFERENCES numbers (n))',
    );
    const [notes, numbers] = (await client.metadata.entities('public', 'n%s')).sort((a, b) =>
      a.tableName.localeCompare(b.tableName),
    );
    const key = {
      keyName: 'about',
      referencedTableName: 'numbers',
      foreignColumns: [{ tableName: 'notes', columnIndex: 2 }],
    };
    expect(notes).toMatchObject({ tableType: 'ENTITY', foreignKeys: [key], exportedKeys: [] });
    expect(numbers).toMatchObject({
      columns: [{ typeName: 'INTEGER' }, { typeName: 'VARCHAR', typeLength: 40, isNullable: true }],
      primaryKey: { columns: [{ columnName: 'n' }] },
      exportedKeys: [key],
    });
  });

  it('answers every other request', async () => {
    const { metadata } = client;
    expect(await metadata.version()).toMatchObject({ dbmsName: 'Trivium' });
    expect(await metadata.defaultNamespace()).toBe('public');
    expect(await metadata.namespaces('.*', 'GRAPH')).toMatchObject([{ namespaceName: 'net' }]);
    await expect(metadata.namespaces('%', 'OTHER')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect(await metadata.tableTypes()).toContain('VIEW');
    expect(await metadata.types()).toContainEqual(expect.objectContaining({ typeName: 'VARCHAR', literalPrefix: "'" }));
    expect((await metadata.functions('STRING')).map(({ name }) => name.toUpperCase())).toContain('UPPER');
    expect(await metadata.procedures()).toEqual([]);
    expect(await metadata.keywords()).not.toEqual([]);
    for (const [category, name] of Object.entries({
      STRING: 'UCASE',
      NUMERIC: 'ABS',
      TIMEDATE: 'NOW',
      SYSTEM: 'IFNULL',
    })) {
      expect(await metadata.escapeFunctions(category)).toContain(name);
    }
    await client.clientInfo({ a: '1', b: '2' });
    expect(plain(await client.clientInfo({ b: '3' }))).toEqual({ a: '1', b: '3' });
  });
});

describe('bad input', () => {
  it.each([
    [0n, /^PROTOCOL_ERROR/],
    [1_000_001n, /^LIMIT_EXCEEDED.*messageBytes/],
    [2n ** 64n - 1n, /^LIMIT_EXCEEDED.*messageBytes/],
  ])('a length of %s is refused before its body is sent', async (length, pattern) => {
    const raw = await RawPrism.login(trivium.port);
    raw.socket.write(new Uint8Array(BigUint64Array.of(length).buffer));
    expect((await raw.next()).type.value).toEqual(failing(pattern));
    expect(await raw.next()).toBeUndefined();
  });

  it('the client hears why its message was too large', async () => {
    await expect((await trivium.connect()).sql(' '.repeat(5e6))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  it('a parameter that is nested too deeply is refused by name', async () => {
    const nested = Array.from({ length: 51 }).reduce((inner) => [inner], 1);
    await expect(client.sql('SELECT ?', { parameters: [nested] })).rejects.toThrow(/nestingDepth/);
  });

  it('a message may arrive a byte at a time', async () => {
    const raw = await RawPrism.login(trivium.port);
    for (const byte of framed(
      Request.encode({ id: 2n ** 64n - 1n, type: { $case: 'commitRequest', value: {} } }).finish(),
    )) {
      await new Promise((resolve) => raw.socket.write(Buffer.of(byte), () => setTimeout(resolve, 1)));
    }
    expect(await raw.next()).toMatchObject({ id: 2n ** 64n - 1n, type: { $case: 'commitResponse' } });
  });

  const runs = Number(process.env.TRIVIUM_TEST_FUZZ_RUNS ?? 400);
  const list = (...values) => ({ value: { $case: 'list', value: { values } } });
  const cell = ($case, value) => ({ value: { $case, value } });
  const parameter = list(
    cell('bigDecimal', { scale: 2, unscaledValue: Buffer.of(1, 2) }),
    cell('document', { entries: new Map([['a', cell('interval', { months: 1n })]]) }),
    cell('timestamp', { timestamp: -1n }),
  );
  const originals = Object.entries({
    [EXECUTE]: sql('SELECT 1', { fetchSize: 3 }),
    executeIndexedStatementRequest: { statementId: 1, parameters: { parameters: [parameter] } },
    executeNamedStatementRequest: { statementId: 1, parameters: { parameters: new Map([['a', parameter]]) } },
    entitiesRequest: { namespaceName: 'public', entityPattern: 'n%' },
    fetchRequest: { statementId: 1, fetchSize: -1 },
  }).map(([$case, value]) => Request.encode(Request.fromPartial({ id: 7n, type: { $case, value } })).finish());
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 3 })), {
    minLength: 1,
    maxLength: 3,
  });
  const mutated = (sources) =>
    fc
      .tuple(fc.constantFrom(...sources), edits)
      .map(([original, changes]) =>
        changes.reduce(
          (bytes, [at, removed, added]) => bytes.toSpliced(at % (bytes.length + 1), removed, ...added),
          [...original],
        ),
      );

  it('a mutated message gets one last answer, and never an internal error', async () => {
    let raw;
    for (const bytes of fc.sample(mutated(originals), { seed: 20590, numRuns: runs })) {
      if (!raw || raw.socket.destroyed) {
        raw = await RawPrism.login(trivium.port);
        await raw.ask('prepareIndexedStatementRequest', sql('SELECT ?'));
      }
      raw.socket.write(framed(Uint8Array.from(bytes)));
      let response = await raw.next();
      if (!response.last) response = await raw.next();
      expect(response.last).toBe(true);
      expect(response.type.value.message ?? '').not.toMatch(/^INTERNAL/);
      await raw.ask('connectionCheckRequest');
    }
  });

  it('a mutated stream harms no other connection', async () => {
    const streams = fc.sample(mutated(originals.map((bytes) => framed(bytes))), { seed: 20591, numRuns: runs / 4 });
    for (const [index, bytes] of streams.entries()) {
      const raw = await (index % 4 === 0 ? RawPrism.open(trivium.port) : RawPrism.login(trivium.port, 1 + (index % 2)));
      raw.socket.end(Uint8Array.from(bytes));
      await raw.closed;
    }
    expect(plain(await client.sql('SELECT 1'))).toEqual([[1]]);
  });
});
