import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as prismClient from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runGo, runJava, runProgram, runPython } from '../support/clients';
import { postgresProgram, startDebianPostgres } from '../support/debian-postgres';
import { queryPostgres } from '../support/postgres';
import { createNumbers } from '../support/tables';
import { startTrivium } from '../support/trivium';
import { jdbcUrls, realClients, scriptPath } from './clients/ask';

// With a home of its own, the gateway can take the socket at which the Python driver looks by default.
const home = mkdtempSync(join(tmpdir(), 'trivium-home-'));
let trivium, env;

beforeAll(async () => {
  const socket = join(home, '.polypheny', 'polypheny-prism.sock');
  trivium = await startTrivium({ args: ['--demo', '--grpc-port', '0', '--socket', socket] });
  await createNumbers(trivium.client, 100_000);
  await trivium.client.batch([
    `CREATE USER bo PASSWORD 'secret'`,
    'GRANT ALL ON NAMESPACE public TO bo',
    ...['shop', 'feedback', 'social'].map((namespace) => `GRANT SELECT ON NAMESPACE ${namespace} TO bo`),
  ]);
  env = { PORT: trivium.port, HTTP_PORT: trivium.httpPort, GRPC_PORT: trivium.grpcPort, CLIENT_HOME: home };
});
afterAll(async () => {
  await trivium?.stop();
  rmSync(home, { recursive: true });
});

// Each script asserts for itself, and fails by its exit code. The first run also installs its client.
describe('unmodified clients', { timeout: 400_000 }, () => {
  it.each(['polypheny', 'phoenixdb', 'grpc'])('%s for Python', (client) =>
    runPython(client, [scriptPath(`check_${client}.py`)], { env }),
  );

  it('the Polypheny JDBC driver', () =>
    runJava('polypheny', [scriptPath('CheckJdbc.java'), jdbcUrls(trivium).polypheny]));

  it('the Avatica JDBC driver, in JSON and in protobuf', () => {
    const { json, protobuf } = jdbcUrls(trivium);
    return runJava('avatica', [scriptPath('CheckJdbc.java'), json, protobuf]);
  });
});

describe('one table of statements', () => {
  const table = new Map([
    [
      `SELECT 1, -9223372036854775807, TRUE, 'é''😀', CAST(NULL AS INTEGER)`,
      [['1', '-9223372036854775807', 'true', "é'😀", null]],
    ],
    [`SELECT CAST(-2.25 AS DECIMAL(20, 2)), CAST(0.1 AS DOUBLE), x'00ff'`, [['-2.25', '0.1', '00ff']]],
    [
      `SELECT DATE '1969-12-31', TIME '23:59:01', TIMESTAMP '2024-02-29 01:02:03'`,
      [['1969-12-31', '23:59:01', '2024-02-29 01:02:03']],
    ],
    ['SELECT n FROM numbers WHERE n < 0', []],
    ['SELECT label FROM numbers WHERE n < 2500 ORDER BY n', Array.from({ length: 2500 }, (_, n) => [`number ${n}`])],
    [
      `SELECT c.id, p.name, count(*) > 0 FROM shop.customers c JOIN feedback.reviews r ON r.customer_id = c.id
       JOIN social."Person" p ON p.customer_id = c.id WHERE c.id < 3 GROUP BY c.id, p.name ORDER BY c.id`,
      [
        ['1', 'Ada Berg', 'true'],
        ['2', 'Bruno Costa', 'true'],
      ],
    ],
  ]);

  it.each(Object.entries(realClients))('gives the same answers through %s', async (_, ask) => {
    expect(await ask(trivium, [...table.keys()])).toEqual([...table.values()]);
  });
});

describe('the snippets of docs/connecting.md', () => {
  const page = readFileSync(new URL('../../docs/connecting.md', import.meta.url), 'utf8');
  const snippets = [...page.matchAll(/^```(python|java|js|go|sh|pgsql|duckdb)\n([^]*?)^```/gm)].map(
    ([, language, code]) => [language, code],
  );

  function saved(name, code) {
    writeFileSync(join(home, name), code);
    return join(home, name);
  }

  const runners = {
    python(code) {
      const client = ['polypheny', 'phoenixdb', 'grpc'].find((name) => code.includes(`import ${name}\n`));
      return runPython(client ?? 'postgres', ['-c', code]);
    },
    java: (code) => runJava(/jdbc:(polypheny|avatica|postgres)/.exec(code)[1], [saved('Example.java', code)]),
    go: (code) => runGo(saved('example.go', code), []),
    sh: async (code) =>
      runProgram('sh', ['-c', code], { env: { PATH: `${await postgresProgram('')}:${process.env.PATH}` } }),
    duckdb: (code) => runPython('duckdb', [scriptPath('../postgres-door/clients/duckdb_work.py'), code]),
    async pgsql(code) {
      const server = await startDebianPostgres();
      return String(await queryPostgres(server.url, code).finally(server.stop));
    },
    async js(code) {
      const lines = [];
      const modules = { 'trivium/client': prismClient, kysely: await import('kysely'), pg: await import('pg') };
      const body = code.replace(/import (\{.*\}) from ('.*');/g, 'const $1 = modules[$2];');
      const AsyncFunction = runners.js.constructor;
      await new AsyncFunction('modules', 'console', body)(modules, { log: (line) => lines.push(line) });
      return lines.join('\n');
    },
  };

  it('cover every client', () => expect(snippets).toHaveLength(15));

  it.each(snippets)('%s %#', { timeout: 600_000 }, async (language, original) => {
    const ports = { 20590: trivium.port, 20591: trivium.httpPort, 20592: trivium.pgPort, 20593: trivium.grpcPort };
    const code = original.replace(/2059\d/g, (port) => ports[port]);
    expect(await runners[language](code)).toContain('Ada Berg');
  });
});
