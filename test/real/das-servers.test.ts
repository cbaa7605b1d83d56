import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Decimal128, Double } from 'mongodb';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pythonPath, runPython } from '../support/clients';
import { startMongo } from '../support/mongodb';
import { startNeo4j } from '../support/neo4j';
import { queryPostgres, startPostgres } from '../support/postgres';
import { spawnCli } from '../support/trivium';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const PEOPLE = [
  { code: 1, name: 'Ann', age: 30 },
  { code: 2, name: 'Bo', age: null },
  { code: 3, name: 'Cy_', age: 50 },
];

/** Each makes `people`, and `things` with columns of many types. A plain one runs neither LIKE nor a sort. */
const backEnds = {
  async postgres() {
    const server = await startPostgres();
    const url = await server.createDatabase();
    await queryPostgres(
      url,
      `CREATE TABLE people (id serial PRIMARY KEY, code bigint, name text, age smallint);
       INSERT INTO people (code, name, age) VALUES (1, 'Ann', 30), (2, 'Bo', NULL), (3, 'Cy_', 50);
       CREATE TABLE things (id int PRIMARY KEY, f float8, n numeric(9, 2), s text, b boolean, d date, t timestamp, a int[]);
       INSERT INTO things VALUES (1, 0.5, 1.25, 'é b', true, '2024-02-29', '2024-02-29 12:00:00.000007', '{1,2}'),
         (2, 0.25, -3, 'B', false, '1969-12-31', '1969-12-31 23:59:59', '{}'), (3, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
       CREATE FUNCTION plus(a int, b int DEFAULT 10) RETURNS int RETURN a + b;
       CREATE FUNCTION older(than int) RETURNS TABLE (who text, years smallint) LANGUAGE sql
         AS 'SELECT name, age FROM people WHERE age > than'`,
    );
    return { options: { url }, writable: true, functions: ['older', 'plus'], stop: () => server.stop() };
  },
  async mongodb() {
    const server = await startMongo();
    const db = server.client.db(`trivium_das_${process.pid}`);
    await db.collection('people').insertMany(structuredClone(PEOPLE));
    await db
      .collection('things')
      .insertMany([
        { f: 0.5, n: Decimal128.fromString('1.25'), s: 'é b', b: true, t: new Date(1), a: [1, 2], x: 1 },
        { f: new Double(2), n: Decimal128.fromString('-3'), s: 'B', b: false, t: new Date(-1), a: [], x: 'one' },
        {},
      ]);
    return {
      options: { url: server.url(db.databaseName) },
      writable: true,
      stop: () => db.dropDatabase().then(() => server.stop()),
    };
  },
  async files() {
    const root = mkdtempSync(join(tmpdir(), 'trivium-das-'));
    writeFileSync(join(root, 'people.csv'), 'code,name,age\n1,Ann,30\n2,Bo,\n3,Cy_,50\n');
    writeFileSync(join(root, 'things.csv'), 'f,s,b,d\n0.5,é b,true,2024-02-29\n0.25,B,false,1969-12-31\n');
    const stop = () => rmSync(root, { recursive: true });
    return { options: { path: '.' }, flags: ['--files-root', root], writable: false, stop };
  },
  async neo4j() {
    const server = await startNeo4j();
    await server.clear();
    await server.run(
      "CREATE (:people {code: 1, name: 'Ann', age: 30}), (:people {code: 2, name: 'Bo'}), (:people {code: 3, name: 'Cy_', age: 50})",
    );
    await server.run(
      "CREATE (:things {f: 0.5, s: 'é b', b: true, d: date('2024-02-29'), a: [1, 2], x: 1}), (:things {f: 2.0, s: 'B', x: 'one'}), (:things)",
    );
    const { url, user, password } = server;
    return { options: { url, user, password }, writable: true, stop: () => server.stop() };
  },
};

describe.each(Object.keys(backEnds))('the %s adapter', (type) => {
  let backEnd, adapter, address;

  beforeAll(async () => {
    backEnd = await backEnds[type]();
    adapter = spawnCli(['adapter', type, '--port', '0', '--no-token', ...(backEnd.flags ?? [])]);
    await adapter.waitFor(/ready at .*\n/);
    [, address] = /ready at (.*)/.exec(adapter.output());
  });

  afterAll(async () => {
    await adapter?.stop();
    await backEnd?.stop();
  });

  test('passes `trivium adapter check`', async () => {
    const options = Object.entries(backEnd.options).map((option) => option.join('='));
    const check = spawnCli([
      'adapter',
      'check',
      address,
      ...options,
      ...(backEnd.writable ? ['--writable', 'things'] : []),
    ]);
    await check.exited;
    expect(check.output().match(/^failed.*/gm)).toBeNull();
    expect(check.output()).toMatch(/\n\d\d+ passed, 0 failed/);
  });

  test('serves a Python client that knows only stock DAS', async () => {
    const env = { PYTHONPATH: `${await pythonPath('grpc')}:${path('../../examples/python-das')}` };
    const input = JSON.stringify({ ...backEnd, type, address });
    expect(await runPython('grpc', [path('das/client.py')], { input, env })).toBe('done\n');
  });
});
