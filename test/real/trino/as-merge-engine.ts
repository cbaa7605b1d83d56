import { readFileSync } from 'node:fs';
import type { ConnectOptions, PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { plain, sorted } from '../../support/plain';
import { queryPostgres } from '../../support/postgres';
import { GATEWAYS, QUERY_MEMORY_BYTES, type Stage } from './stage';

const PAD_BYTES = 1024;
/** In each of two tables, which together hold ten times what a query may. */
const WIDE_ROWS = (5 * QUERY_MEMORY_BYTES) / PAD_BYTES;

const tablesOf = (letter: string) => `
  CREATE TABLE wide AS SELECT n AS id, repeat(md5(n::text || '${letter}'), ${PAD_BYTES / 32}) AS pad FROM generate_series(1, ${WIDE_ROWS}) n;
  CREATE TABLE team (id int PRIMARY KEY, name char(6), token uuid, since timestamptz, prefs jsonb);
  INSERT INTO team VALUES (1, 'eu', gen_random_uuid(), '2024-01-01 00:00:00.000001Z', '{}'), (2, 'us', NULL, NULL, '[1]');
  CREATE TABLE staff (id int PRIMARY KEY, team int, name text, pay numeric(8, 2), bonus numeric);
  INSERT INTO staff VALUES (1, 1, 'Ann', 10.5, 1), (2, 1, 'ann', 20, 2), (3, 2, 'Bo', 7, NULL), (4, NULL, 'Cy', NULL, 4);
  CREATE VIEW slow AS SELECT n AS id FROM generate_series(1, 3) n WHERE pg_sleep(600) IS NOT NULL;
  ANALYZE`;

const JOIN = 'SELECT t.name, count(*), sum(pay) FROM east.team t JOIN west.staff s ON s.team = t.id GROUP BY t.name';
const wideJoin = (rows: number) =>
  `SELECT count(*) FROM east.wide e JOIN west.wide w ON e.id = w.id AND e.pad <> w.pad WHERE e.id <= ${rows}`;
const SLOW_JOIN = 'SELECT count(*) FROM east.slow JOIN west.slow USING (id)';

export function testMergeEngine(stage: () => Stage, isThorough: boolean): void {
  const clients: PrismClient[] = [];
  let remote: PrismClient, local: PrismClient, eastUrl: string;

  async function connect(engine: string, options?: ConnectOptions, gateway?: string) {
    const client = await stage().cluster.connect(options, gateway);
    clients.push(client);
    await client.sql(`SET merge_engine = '${engine}'`);
    return client;
  }
  const explain = async (client: PrismClient, sql: string) =>
    (plain(await client.sql(`EXPLAIN ${sql}`)) as string[][]).join('\n');
  const merges = () =>
    stage().trino.query(
      "SELECT query_id, query FROM system.runtime.queries WHERE source = 'trivium' AND query LIKE '%redeem(%' ORDER BY created DESC",
    ) as Promise<[string, string][]>;
  const sleepers = () =>
    queryPostgres(
      eastUrl,
      "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()",
    );
  const someoneSleeps = () => expect.poll(sleepers, { timeout: 60_000 }).not.toEqual([]);

  beforeAll(async () => {
    const { postgres, admin } = stage();
    for (const name of ['west', 'east']) {
      eastUrl = await postgres.createDatabase();
      await queryPostgres(eastUrl, tablesOf(name));
      await admin.sql(`CREATE SOURCE ${name} TYPE 'postgres' OPTIONS (url '${eastUrl}')`);
    }
    [remote, local] = [await connect('lake'), await connect('local')];
  });
  afterAll(() => clients.forEach((client) => client.destroy()));

  // prettier-ignore
  test.each([
    ['sql', JOIN],
    ['sql', 'SELECT t.*, s.name FROM east.team t FULL JOIN west.staff s ON s.team = t.id AND s.pay > 10'],
    ['sql', 'SELECT count(*) FROM east.team, west.staff'],
    ['sql', 'SELECT word, t.name FROM lake.odd JOIN east.team t USING (id)'],
    ['sql', 'SELECT upper(s.name), t.name FROM east.team t JOIN west.staff s ON s.team = t.id'],
    ['mongo', "db.staff.aggregate([{$lookup: {from: {db: 'east', coll: 'team'}, localField: 'team', foreignField: 'id', as: 't'}}, {$unwind: '$t'}, {$group: {_id: '$t.id', n: {$sum: 1}}}])"],
    ['cypher', 'MATCH (s:staff), (t:team) WHERE s.team = t.id RETURN t.id, count(*)'],
  ])('gives the local answer in %s: %s', async (language, text) => {
    const before = (await merges()).length;
    const run = async (client: PrismClient) => {
      // Within one source, only a plan without pushdown has a merge.
      await client.sql(`SET pushdown = '${language === 'sql' ? 'on' : 'off'}'`);
      const result = client.execute(text, { language, namespace: 'west' });
      return sorted(plain(await result.finally(() => client.sql("SET pushdown = 'on'"))));
    };
    const expected = await run(local);
    expect(expected).not.toEqual([]);
    expect(await run(remote)).toEqual(expected);
    expect(await merges()).toHaveLength(before + 1);
  });

  test('EXPLAIN says what stays local, and why', async () => {
    expect(await explain(remote, 'SELECT 1 FROM tpch.region JOIN east.team ON id = regionkey')).toContain(
      'the merge engine lake would wait for itself to read tpch',
    );
    expect(await explain(remote, JOIN)).toMatch(/^Merge on lake[^]*Fragment on (east|west)/);
    expect(
      await explain(remote, 'SELECT upper(s.name || t.name) FROM east.team t JOIN west.staff s ON s.team = t.id'),
    ).toMatch(/the merge engine lake does not run upper[^]*Merge on lake/);
    expect(await explain(remote, 'SELECT bonus, t.id FROM east.team t JOIN west.staff s ON s.team = t.id')).toMatch(
      /the merge engine lake does not hold the DECIMAL values of "bonus"/,
    );
  });

  test('gets only the large merges, unless a connection chooses', async () => {
    const client = await connect('auto');
    expect(await explain(client, JOIN)).toMatch(/bytes are too few for the merge engine lake/);
    expect(await explain(client, wideJoin(10))).not.toContain('Merge on');
    expect(await explain(client, 'SELECT max(e.id) FROM east.wide e FULL JOIN west.wide w ON e.pad = w.pad')).toContain(
      'Merge on lake',
    );
    await client.sql("SET merge_engine = 'source'");
    expect(plain(await client.sql('SHOW merge_engine'))).toEqual([['lake']]);
    await expect(client.sql("SET merge_engine = 'east'")).rejects.toThrow('There is no merge engine "east"');
  });

  test('stays local inside a transaction that has written', async () => {
    const client = await connect('lake', { autoCommit: false });
    await client.sql("INSERT INTO west.staff VALUES (5, 2, 'Di', 1, NULL)");
    expect(await explain(client, JOIN)).toContain('the merge engine lake cannot see what this transaction has written');
    expect(sorted(plain(await client.sql(JOIN)))).toContainEqual(['us    ', 2, '8.00']);
    await client.rollback();
  });

  test("passes on a source's own error", () =>
    expect(
      remote.sql('SELECT s.id, t.name FROM east.team t JOIN west.staff s ON s.team = t.id WHERE 1 / (s.id - 1) > 0'),
    ).rejects.toMatchObject({ code: 'DIVISION_BY_ZERO' }));

  test('has both workers read parts of a join of ten times the budget, which the gateways do not hold', async () => {
    const peaks = () =>
      GATEWAYS.map((name) => {
        const status = readFileSync(`/proc/${stage().cluster.processes.get(name)!.child.pid}/status`, 'utf8');
        return Number(/VmHWM:\s*(\d+)/.exec(status)![1]) * 1024;
      });
    await remote.sql(wideJoin(WIDE_ROWS / 4));
    const before = peaks();
    expect(plain(await remote.sql(wideJoin(WIDE_ROWS)))).toEqual([[WIDE_ROWS]]);
    const growth = peaks().map((peak, index) => peak - before[index]!);
    expect(Math.max(...growth)).toBeLessThan(5 * QUERY_MEMORY_BYTES);
    const [[id]] = await merges();
    const info = await (
      await fetch(`${stage().trino.url}/v1/query/${id}`, { headers: { 'X-Trino-User': 'test' } })
    ).json();
    const tasksOf = (each) => [...each.tasks, ...each.subStages.flatMap(tasksOf)];
    const rowsByNode = new Map<string, number>();
    for (const { taskStatus, stats } of tasksOf(info.outputStage).filter(
      ({ stats }) => stats.physicalInputPositions > 0,
    ))
      rowsByNode.set(taskStatus.nodeId, (rowsByNode.get(taskStatus.nodeId) ?? 0) + stats.physicalInputPositions);
    expect([...rowsByNode.keys()].sort()).toEqual(['worker-0', 'worker-1']);
    expect([...rowsByNode.values()].reduce((sum, rows) => sum + rows)).toBe(2 * WIDE_ROWS);
  });

  /** The statements that Trino was given for a user's join, of which the one for `west.staff` comes with its rows. */
  async function ticketOf(client: PrismClient) {
    await client.sql('SELECT s.name, t.id FROM east.team t JOIN west.staff s ON s.team = t.id');
    const [[, text]] = await merges();
    const statements = Array.from(text.matchAll(/query => '((?:[^']|'')*)'/g), ([, each]) =>
      each!.replaceAll("''", "'"),
    );
    for (const statement of statements) if ((await redeem(statement)).flat().includes('Ann')) return statement;
    throw new Error('No ticket gives the staff.');
  }
  const redeem = (statement: string, login = 'trino:no-grants') =>
    queryPostgres(`postgres://${login}@127.0.0.1:${stage().doorOf('gateway 2')}/trivium`, statement);
  const refused = (statement: string, message: RegExp, login?: string) =>
    expect.poll(() => redeem(statement, login).catch(String), { timeout: 10_000 }).toMatch(message);

  test('holds to grants and policies, and so does each ticket', async () => {
    const { admin } = stage();
    await admin.sql(`CREATE USER ann PASSWORD 'a'; GRANT SELECT ON NAMESPACE east TO ann;
      GRANT SELECT (id, team, name) ON TABLE west.staff TO ann; CREATE POLICY own ON west.staff TO ann USING (team = 1)`);
    const ann = await connect('lake', { user: 'ann', password: 'a' });
    await expect(ann.sql(JOIN)).rejects.toThrow(/"pay"/);
    const ticket = await ticketOf(ann);
    expect(await redeem(ticket)).toHaveLength(2);

    await refused('SELECT name FROM west.staff', /west/);
    await refused(ticket, /for another login/, 'ann:a');
    await refused(
      ticket.replace(/(.)(.{20}'\)\))$/, (_, one, rest) => `${one === 'A' ? 'B' : 'A'}${rest}`),
      /not a ticket/,
    );
    await admin.sql('DROP POLICY own ON west.staff; CREATE POLICY own ON west.staff TO ann USING (id = 1)');
    await refused(ticket, /A policy changed/);
    const second = await ticketOf(ann);
    await admin.sql('REVOKE SELECT ON TABLE west.staff FROM ann');
    await refused(second, /"ann" lacks SELECT/);
    await admin.sql('DROP POLICY own ON west.staff; DROP USER ann');
    await refused(second, /"ann" no longer exists/);
  });

  test('stops at Trino and at the sources when it is cancelled', async () => {
    const client = await connect('lake');
    const result = client.sql(SLOW_JOIN).catch(String);
    await someoneSleeps();
    client.destroy();
    await result;
    await expect.poll(stage().running, { timeout: 30_000 }).toEqual([]);
    await expect.poll(sleepers, { timeout: 30_000 }).toEqual([]);
  });

  test('fails, and gives no rows, when a gateway that reads for it is lost', async () => {
    const { cluster, env } = stage();
    const many = `SELECT count(*) FROM (${Array(3).fill('SELECT id FROM east.slow UNION ALL SELECT id FROM west.slow').join(' UNION ALL ')}) a GROUP BY id`;
    const result = remote.sql(many).catch((error) => error);
    const second = await connect('local', {}, 'gateway 2');
    const running = async () => String(plain(await second.sql('SELECT * FROM system.queries')));
    await expect.poll(running, { timeout: 60_000 }).toContain('for a merge engine');
    await cluster.kill(['gateway 2']);
    expect(await result).toMatchObject({ code: 'SOURCE_ERROR', message: expect.stringContaining('lake') });
    await expect.poll(sleepers, { timeout: 30_000 }).toEqual([]);
    env.TRIVIUM_MERGE_TICKET_MILLIS = '1';
    await cluster.start();
  });

  test('is refused a ticket that has expired', async () => {
    const hasty = await connect('lake', {}, 'gateway 2');
    await expect(hasty.sql(JOIN)).rejects.toThrow('The ticket has expired');
  });

  // Trino waits ten seconds for a worker to come back.
  if (!isThorough) return;
  test('fails, and gives no rows, when a worker is lost', async () => {
    const result = remote.sql(SLOW_JOIN).catch((error) => error);
    await someoneSleeps();
    await stage().trino.killWorker(0);
    expect(await result).toMatchObject({ code: 'SOURCE_UNAVAILABLE' });
    await expect.poll(sleepers, { timeout: 30_000 }).toEqual([]);
  });
}
