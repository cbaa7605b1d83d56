import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Cluster } from '../support/cluster';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let admin: PrismClient;
let crm: string;
let users = 0;

const denied = { code: 'PERMISSION_DENIED' };
const exists = { code: 'ALREADY_EXISTS' };
const createSource = (name: string, url: string) =>
  admin.sql(`CREATE SOURCE ${name} TYPE 'postgres' OPTIONS (url '${url}')`);

async function newUser(...namespaces: string[]) {
  const user = `user${++users}`;
  await admin.batch([
    `CREATE USER ${user} PASSWORD 'first'`,
    ...namespaces.map((namespace) => `GRANT ALL ON NAMESPACE ${namespace} TO ${user}`),
  ]);
  return { user, logIn: (options = {}) => trivium.connect({ user, password: 'first', ...options }) };
}

beforeAll(async () => {
  trivium = await startTrivium();
  admin = trivium.client;
  crm = await trivium.databaseUrl('crm');
  await queryPostgres(
    crm,
    `CREATE TABLE t (n int PRIMARY KEY);
     CREATE VIEW nap AS SELECT 1 AS n FROM pg_sleep(60);
     CREATE TABLE big AS SELECT n, repeat('x', 100) AS pad FROM generate_series(1, 100000) n;
     CREATE TABLE pay (who text, n int, UNIQUE (who, n));
     INSERT INTO pay VALUES ('a secret', 1), ('a secret', 2);
     CREATE SCHEMA sales; CREATE TABLE sales.t AS SELECT 'crm' AS owner;
     CREATE SCHEMA eu_north; CREATE TABLE eu_north.t AS SELECT 'crm' AS owner`,
  );
  await createSource('crm', crm);
  await admin.sql('CREATE VIEW public.seen AS SELECT n FROM crm.big');
});
afterAll(() => trivium.stop());

describe('a dropped user', () => {
  test('does not become a later user of the same name', async () => {
    const { user, logIn } = await newUser();
    const old = await logIn();
    await admin.batch([`DROP USER ${user}`, `CREATE USER ${user} PASSWORD 'first' ADMIN`]);
    await expect(old.sql('CREATE NAMESPACE taken_over')).rejects.toMatchObject(denied);
    await expect(old.metadata.namespaces()).rejects.toMatchObject(denied);
  });

  test('loses their transaction, their locks and their running statements', async () => {
    const { user, logIn } = await newUser('crm');
    const [writer, reader] = [await logIn({ autoCommit: false }), await logIn()];
    await writer.sql('INSERT INTO crm.t VALUES (1)');
    const reading = reader.sql('SELECT * FROM crm.nap').catch((error) => error.code);
    await expect
      .poll(() => queryPostgres(crm, "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), { timeout: 20_000 })
      .toHaveLength(1);
    await admin.sql(`DROP USER ${user}`);
    expect(await reading).toBe('PERMISSION_DENIED');
    expect(plain(await admin.sql('INSERT INTO crm.t VALUES (1)'))).toBe(1);
    await expect(writer.commit()).rejects.toMatchObject(denied);
  });
});

test("a new password ends the user's other connections and console logins, on every gateway", async ({
  onTestFinished,
}) => {
  const call = (name: string, body: object, token = '') =>
    fetch(`http://127.0.0.1:${trivium.httpPort}/api/${name}`, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        authorization: `Bearer ${token}`,
        origin: `http://127.0.0.1:${trivium.httpPort}`,
      },
      body: JSON.stringify(body),
    });
  const { user, logIn } = await newUser();
  const [changer, other] = [await logIn(), await logIn()];
  const { token } = (await (await call('login', { user, password: 'first' })).json()) as { token: string };
  expect((await call('ping', {}, token)).status).toBe(200);
  await changer.sql(`ALTER USER ${user} PASSWORD 'second'`);
  await expect(other.sql(`ALTER USER ${user} PASSWORD 'first'`)).rejects.toMatchObject(denied);
  expect((await call('ping', {}, token)).status).toBe(401);
  expect(plain(await changer.sql('SELECT 1'))).toEqual([[1]]);

  const url = await trivium.databaseUrl('pair');
  const cluster = new Cluster({ catalog: url, store: url }, ['postgres'], 2);
  onTestFinished(() => cluster.stop());
  await cluster.start();
  const [here, there] = [await cluster.connect(), await cluster.connect({}, 'gateway 2')];
  await here.sql("ALTER USER pa PASSWORD 'new'");
  await expect
    .poll(() => there.sql('SELECT 1').catch((error) => error.code), { timeout: 20_000 })
    .toBe('PERMISSION_DENIED');
});

test.each([
  ['still streams', 'SELECT * FROM crm.big', 'crm'],
  ['has all reached the gateway', 'SELECT n FROM crm.big WHERE n <= 90', 'crm'],
  ['comes through a view', 'SELECT n FROM public.seen', 'public'],
])('REVOKE ends an open result that %s', async (_, text, namespace) => {
  const { user, logIn } = await newUser('crm', 'public');
  const pages = (await logIn()).stream(text, { fetchSize: 10 });
  await pages.next();
  await admin.sql(`REVOKE INSERT ON NAMESPACE ${namespace} FROM ${user}`);
  for (let page = 0; page < 2; page++) expect((await pages.next()).done).toBe(false);
  await admin.sql(`REVOKE SELECT ON NAMESPACE ${namespace} FROM ${user}`);
  // The client has asked for one page ahead.
  await expect(pages.next().then(() => pages.next())).rejects.toMatchObject(denied);
});

test('the error of a write shows stored values only to a user who may read them', async () => {
  const { user, logIn } = await newUser('crm');
  const client = await logIn();
  const failure = () =>
    client.sql('UPDATE crm.pay SET n = 7').catch((error) => `${error.code} ${error.message} ${error.hint}`);
  expect(await failure()).toContain('a secret');
  await admin.sql(`REVOKE SELECT ON NAMESPACE crm FROM ${user}`);
  expect(await failure()).toMatch(/^DUPLICATE_KEY(?!.*a secret)/s);
});

test.each([
  "db.notes.updateMany({}, [{$set: {day: {$toDate: '$text'}}}])",
  'db.notes.updateMany({}, {$inc: {text: 1}})',
  "db.notes.updateMany({}, {$set: {'text.inner': 1}})",
  'db.notes.replaceOne({}, {_id: 2})',
])('an update that could quote a document in its error needs SELECT: %s', async (text) => {
  const options = { namespace: 'docs' };
  await admin.sql('CREATE DOCUMENT NAMESPACE IF NOT EXISTS docs');
  await admin.mongo("db.notes.replaceOne({_id: 1}, {text: 'a secret'}, {upsert: true})", options);
  const { user, logIn } = await newUser('docs');
  await admin.sql(`REVOKE SELECT ON NAMESPACE docs FROM ${user}`);
  const client = await logIn();
  await expect(client.mongo(text, options)).rejects.toMatchObject(denied);
  expect(plain(await client.mongo('db.notes.updateMany({}, {$set: {seen: true}})', options))).toMatchObject([
    { updateCount: 1 },
  ]);
});

test('nor does a duplicate key show the rest of it to such a user', async () => {
  const options = { namespace: 'docs' };
  await admin.mongo('db.pay.createIndex({who: 1, n: 1}, {unique: true})', options);
  await admin.mongo("db.pay.insertMany([{who: 'a secret', n: 1}, {who: 'a secret', n: 2}])", options);
  const { user, logIn } = await newUser('docs');
  await admin.sql(`REVOKE SELECT ON NAMESPACE docs FROM ${user}`);
  const failure = (client: PrismClient) => client.mongo('db.pay.updateMany({}, {$set: {n: 7}})', options).catch(String);
  expect(await failure(admin)).toContain('a secret');
  expect(await failure(await logIn())).toMatch(/DUPLICATE_KEY(?!.*a secret)/s);
});

describe('a grant never comes to mean other data:', () => {
  test.each(['crm_sales', '"CRM_Sales"', '"CRM"', '"Public"', '"System"'])('the name %s is taken', async (name) => {
    await expect(createSource(name, crm)).rejects.toMatchObject(exists);
    await expect(admin.sql(`CREATE NAMESPACE ${name}`)).rejects.toMatchObject(exists);
  });

  test.each(['" "', '"crm "', '" crm"', '"a\tb"'])('%s is no name', async (name) => {
    const invalid = { code: 'INVALID_ARGUMENT' };
    await expect(createSource(name, crm)).rejects.toMatchObject(invalid);
    await expect(admin.sql(`CREATE NAMESPACE ${name}`)).rejects.toMatchObject(invalid);
    await expect(admin.sql(`CREATE USER ${name} PASSWORD 'x'`)).rejects.toMatchObject(invalid);
  });

  test("a schema that appears later does not take another source's name", async () => {
    const client = await (await newUser('crm_eu_north')).logIn();
    const other = await trivium.databaseUrl('other');
    await createSource('crm_eu', other);
    await queryPostgres(other, "CREATE SCHEMA north; CREATE TABLE north.t AS SELECT 'other' AS owner");
    await admin.sql('REFRESH SOURCE crm_eu');
    expect(plain(await client.sql('SELECT * FROM crm_eu_north.t'))).toEqual([['crm']]);
  });

  test('a new namespace does not inherit from a schema that is gone', async () => {
    await queryPostgres(crm, 'CREATE SCHEMA brief');
    const client = await (await newUser('crm_brief')).logIn();
    await queryPostgres(crm, 'DROP SCHEMA brief');
    await admin.batch(['REFRESH SOURCE crm', 'CREATE NAMESPACE crm_brief', 'CREATE TABLE crm_brief.t (n INT)']);
    await expect(client.sql('SELECT * FROM crm_brief.t')).rejects.toMatchObject(denied);
  });
});
