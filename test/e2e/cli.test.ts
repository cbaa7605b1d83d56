import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runProgram } from '../support/clients';
import { plain, spawnCli, startTrivium } from '../support/trivium';

let trivium;
beforeAll(async () => void (trivium = await startTrivium({ args: ['--demo'] })));
afterAll(() => trivium?.stop());

async function cli(args, { input = '', env } = {}) {
  const command = spawnCli(args, env, trivium.folder);
  command.child.stdin.end(input);
  return { code: await command.exited, output: command.output() };
}

const query = (args, options) => cli(['query', '--port', String(trivium.port), ...args], options);
const count = async (table) => plain(await trivium.client.sql(`SELECT count(*) FROM ${table}`))[0][0];

const processes = () =>
  execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' })
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => state && !state.startsWith('Z'))
    .map(([pid, parent, , ...words]) => ({ pid: Number(pid), parent: Number(parent), command: words.join(' ') }));
const children = () => processes().filter(({ parent }) => parent === trivium.pid);
const survivors = (earlier) => processes().filter(({ pid }) => earlier.some((child) => child.pid === pid));

describe('the demo', () => {
  it('gives each kind of frame', async () => {
    const { client } = trivium;
    const results = [
      await client.sql('SELECT * FROM shop.orders'),
      await client.mongo('db.reviews.find({})', { namespace: 'feedback' }),
      await client.cypher('MATCH (p:Person) RETURN p', { namespace: 'social' }),
    ];
    expect(results.map(({ kind }) => kind)).toEqual(['relational', 'document', 'graph']);
    expect(results.map((result) => plain(result).length)).toEqual([2000, await count('feedback.reviews'), 200]);
  });

  it('prints three commands that work', async () => {
    const commands = trivium.output().match(/^ {2}node .*? '[^']*'/gm);
    const outputs = await Promise.all(commands.map((command) => runProgram('sh', ['-c', command])));
    expect(outputs.map((output) => output.trim().split('\n').at(-1))).toEqual([
      '(5 rows)',
      '(3 documents)',
      '(5 rows)',
    ]);
  });
});

describe.concurrent('trivium query', () => {
  const text = `SELECT 9007199254740993 AS n, 'a,"b"' AS t, '' AS e, NULL AS t, 0.10 AS d, '漢' || chr(27) AS w`;

  it.each([
    ['json', `[\n{"n":9007199254740993,"t":"a,\\"b\\"","e":"","t_2":null,"d":0.10,"w":"漢\\u001b"}\n]\n`],
    ['csv', `n,t,e,t,d,w\n9007199254740993,"a,""b""","",,0.10,漢\u001b\n`],
    [
      'table',
      [
        'n                | t     | e | t    | d    | w',
        '-----------------+-------+---+------+------+---------',
        '9007199254740993 | a,"b" |   | NULL | 0.10 | 漢\\u001b',
        '(1 row)\n',
      ].join('\n'),
    ],
  ])('prints %s', async (format, output) => {
    expect(await query(['--format', format], { input: text })).toEqual({ code: 0, output });
  });

  it('fails with one line', async () => {
    const output = expect.stringMatching(/^trivium: UNKNOWN_COLUMN \(42703\) 1:8: .*"name".*\n$/);
    expect(await query(['-n', 'shop', 'SELECT nam FROM customers'])).toEqual({ code: 1, output });
  });
});

describe.concurrent('a bad set-up gives one line', () => {
  const free = ['--port', '0', '--http-port', '0', '--socket', 'none'];
  const expectRefusal = async (args, pattern) => {
    const { code, output } = await cli(args);
    expect(output).toMatch(pattern);
    expect([code, output.split('\n').length]).toEqual([1, 2]);
  };

  it('for a data folder that is a file, or in use', async () => {
    writeFileSync(join(trivium.folder, 'file'), '');
    await expectRefusal(['start', ...free, '--data-dir', 'file'], /Cannot use the data folder/);
    await expectRefusal(['start', ...free, '--data-dir', trivium.dataDir], /Cannot use the data folder/);
  });

  it('for a busy port', async () => {
    const url = await trivium.databaseUrl('spare');
    const gateway = ['gateway', ...free, '--catalog-url', url, '--store-url', url, '--secret-key', 'key'];
    await expectRefusal(
      [...gateway, '--grpc-port', String(trivium.port)],
      /127.0.0.1:\d+: the address is already in use/,
    );
  });

  it('for what is missing', async () => {
    await expectRefusal(['gateway'], /Set --catalog-url or TRIVIUM_CATALOG_URL/);
    await expectRefusal(['adapter', 'postgres'], /needs --token/);
  });
});

describe('the launcher', () => {
  it('keeps its secrets from other users', () => {
    expect(statSync(join(trivium.dataDir, 'secret.key')).mode & 0o077).toBe(0);
  });

  it('starts only the adapters that are used, and starts a dead one again', async () => {
    const adapters = children().filter(({ command }) => command.includes(' adapter '));
    expect(adapters.map(({ command }) => /adapter (\w+)/.exec(command)[1])).toEqual(['postgres']);
    process.kill(adapters[0].pid, 'SIGKILL');
    await expect.poll(() => survivors(adapters), { timeout: 10_000 }).toEqual([]);
    expect(await count('shop.products')).toBe(60);
  });

  it('leaves nothing behind when it is killed, and the next start finishes an interrupted demo', async () => {
    const reviews = await count('feedback.reviews');
    // As if it had stopped once before the data of `shop` was committed, and once after that of `feedback`.
    await trivium.client.batch(['DELETE FROM shop.orders', 'DELETE FROM shop.products', 'DELETE FROM shop.customers']);
    await trivium.client.batch(['DROP SOURCE shop', 'DROP SOURCE feedback']);
    const url = await trivium.databaseUrl('demo_shop');
    await trivium.client.sql(`CREATE SOURCE loading_demo_shop TYPE 'postgres' OPTIONS (url '${url}')`);
    await trivium.client.cypher('MATCH (p:Person) WHERE p.customer_id > 10 DETACH DELETE p', { namespace: 'social' });
    const earlier = children();
    await trivium.process.stop('SIGKILL');
    await expect.poll(() => survivors(earlier), { timeout: 20_000 }).toEqual([]);

    // The embedded server finds its port taken, and the sources on it must follow.
    const squatter = createServer((socket) => socket.destroy()).listen(Number(new URL(url).port), '127.0.0.1');
    await trivium.restart();
    squatter.close();
    expect([await count('shop.orders'), await count('feedback.reviews'), await count('social."Person"')]).toEqual([
      2000,
      reviews,
      10,
    ]);
    expect(await trivium.client.metadata.namespaces('loading%')).toEqual([]);
  });

  it('lets a transaction finish after SIGINT, and then stops its children', async () => {
    const earlier = children();
    const client = await trivium.connect({ autoCommit: false });
    await client.sql('DELETE FROM shop.orders');
    const exited = trivium.process.stop('SIGINT');
    const readiness = async () => (await fetch(`http://127.0.0.1:${trivium.httpPort}/readyz`)).status;
    await expect.poll(readiness, { timeout: 5000 }).toBe(503);
    await client.commit();
    expect(await exited).toBe(0);
    expect(survivors(earlier)).toEqual([]);
  });
});
