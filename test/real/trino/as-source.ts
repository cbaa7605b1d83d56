import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { adapter } from '@trivium/adapter-trino';
import { beforeAll, describe, expect, test } from 'vitest';
import { type Engine, sourceEngine } from '../../e2e/operators/engines';
import { testOperators } from '../../e2e/operators/suite';
import { bothWays } from '../../support/both-ways';
import { analyze } from '../../support/optimiser/moved';
import { plain, spawnCli } from '../../support/trivium';
import type { Stage } from './stage';

const ODD = `CREATE TABLE memory.default.odd AS SELECT * FROM (VALUES
  (1, 9007199254740993, CAST('ab' AS char(4)), 'it''s 🚀', real '0.1', nan(), 12.50, x'00ff', TIMESTAMP '2024-01-01 05:30:00.125 +05:30',
    TIMESTAMP '2024-02-29 12:00:00.123456', DATE '0000-03-01', uuid '0a6f1c1e-7a52-4d0e-9c11-5a1f0000000a', ARRAY[1, 2],
    CAST(ROW('Oslo') AS ROW(city varchar))),
  (2, -1, NULL, 'IT', NULL, 1e0, NULL, NULL, NULL, NULL, DATE '2024-02-29', NULL, NULL, NULL)
) t (id, big, fixed, word, r, f, price, bytes, moment, stamp, born, token, numbers, address)`;

export function testSource(stage: () => Stage, isThorough: boolean): void {
  let ways: Awaited<ReturnType<typeof bothWays>>;
  const create = (name: string, options: string) =>
    stage().admin.sql(`CREATE SOURCE ${name} TYPE 'trino' OPTIONS (${options})`);

  beforeAll(async () => {
    await stage().trino.query(ODD);
    await create('tpch', `url '${stage().trino.url}', user 'ann', catalog 'tpch', schema 'tiny'`);
    ways = await bothWays(stage().cluster, 'lake');
  });

  // prettier-ignore
  test.each<[string, unknown[]]>([
    ['SELECT big, fixed, word, price, token FROM odd WHERE id = 1', [[9007199254740993n, 'ab', "it's 🚀", '12.50', '0a6f1c1e-7a52-4d0e-9c11-5a1f0000000a']]],
    ['SELECT CAST(stamp AS text), CAST(born AS text), CAST(r AS text), octet_length(bytes) FROM odd WHERE id = 1', [['2024-02-29 12:00:00.123456', '0001-03-01 (BC)', '0.1', 2]]],
    ["SELECT id FROM odd WHERE moment = TIMESTAMP '2024-01-01 00:00:00.125' AND f > 5", [[1]]],
    ['SELECT id, rank() OVER (ORDER BY f) FROM odd ORDER BY f DESC', [[1, 2], [2, 1]]],
    ['SELECT o.address.city, o.numbers[2] FROM odd o WHERE id = 1', [['Oslo', 2]]],
    ["mongo: db.odd.find({word: 'IT'}, {_id: 0, id: 1})", [{ id: 2 }]],
    ['cypher: MATCH (o:odd) WHERE o.big < 0 RETURN o.word', [['IT']]],
  ])('%s', async (statement, rows) => expect(await ways.same(statement)).toEqual(rows));

  test('runs joins, groups, windows and top-N itself', async () => {
    const sql = `SELECT r.name, count(*), rank() OVER (ORDER BY count(*)) FROM tpch.nation n JOIN tpch.region r USING (regionkey)
      WHERE n.name < 'C' GROUP BY r.name ORDER BY 1 LIMIT 1`;
    expect(await ways.same(sql)).toEqual([['AFRICA', 1, 1]]);
    expect(await analyze(stage().admin, sql)).toMatchObject([{ source: 'tpch', actual: { rows: 1 } }]);
  });

  test('reads every page although requests and answers are lost on the way', async () => {
    let requests = 0;
    const proxy = createServer((incoming, outgoing) => {
      const turn = ++requests % 4;
      if (turn === 1) return void outgoing.writeHead([503, 429, 502][requests % 3]!).end();
      const { method, headers } = incoming;
      const forwarded = request(`${stage().trino.url}${incoming.url}`, { method, headers }, (answer) => {
        if (turn === 3 && method === 'GET') return void answer.resume().on('end', () => outgoing.destroy());
        answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
      });
      incoming.pipe(forwarded);
    });
    await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
    await create(
      'far',
      `url 'http://127.0.0.1:${(proxy.address() as AddressInfo).port}', catalog 'tpch', schema 'tiny'`,
    );
    const rows = plain(
      await stage().admin.sql('SELECT orderkey, linenumber, comment FROM far.lineitem'),
    ) as unknown[][];
    expect([rows.length, new Set(rows.map(([order, line]) => `${order} ${line}`)).size]).toEqual([60_175, 60_175]);
    await stage().admin.sql('DROP SOURCE far');
  });

  test('stops a statement at Trino', async () => {
    const client = await stage().cluster.connect();
    await client.sql('SELECT 1 FROM tpch_sf1000.region LIMIT 1');
    await client.sql("SET statement_timeout = '3s'");
    const endless = "SELECT count(*) FROM tpch_sf1000.lineitem WHERE comment = ''";
    await expect(client.sql(endless)).rejects.toMatchObject({ code: 'TIMEOUT' });
    await expect.poll(stage().running, { timeout: 30_000 }).toEqual([]);
    client.destroy();
  });

  test.each(['INSERT INTO odd (id) VALUES (3)', 'DELETE FROM odd', 'CREATE TABLE more (id INTEGER)'])(
    'refuses %s',
    (statement) => expect(ways.on(statement)).rejects.toMatchObject({ code: 'NOT_SUPPORTED' }),
  );

  test.each([
    ["catalog 'nowhere'", /nowhere/],
    ["catalog 'tpch', schema 'huge'", /no schema "huge"/],
    ["gateway_catalog 'nowhere'", /no catalog "nowhere"/],
    ["schema 'tiny'", /"catalog" .* is required/],
  ])('refuses the options %s', (options, message) =>
    expect(create('wrong', `url '${stage().trino.url}', ${options}`)).rejects.toThrow(message),
  );

  if (!isThorough) return;

  test('passes `trivium adapter check`', { timeout: 600_000 }, async () => {
    const served = spawnCli(['adapter', 'trino', '--port', '0', '--no-token']);
    await served.waitFor(/ready at .*\n/);
    const address = /ready at (.*)/.exec(served.output())![1]!;
    const check = spawnCli([
      'adapter',
      'check',
      address,
      `url=${stage().trino.url}`,
      'catalog=memory',
      'schema=default',
    ]);
    await check.exited;
    await served.stop();
    expect(check.output().match(/^failed.*/gm)).toBeNull();
    expect(check.output()).toMatch(/\n\d\d+ passed, 0 failed/);
  });

  describe('operators', () => {
    let engine: Engine;
    beforeAll(async () => {
      const backend = await adapter.open({ url: stage().trino.url, catalog: 'memory' });
      engine = await sourceEngine('Trino', backend, /^(The|An interval) .* at Trino/);
    });
    testOperators(() => [engine]);
    test('most are among them', () => expect(engine.ran.size).toBeGreaterThan(50));
  });
}
