import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { PrismClient, Result } from '@trivium/prism-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

/**
 * Runs the scripts in ./sql, each in a namespace of its own. Blank lines separate cases: a statement, then `----` and
 * its outcome. Without that it must only succeed. A query runs with pushdown on and off, and its rows are sorted unless
 * it orders them. A statement may start with lines of:
 *
 *   # a comment          with [1, "a"]   (arguments)          describe   (shows types, not rows)
 *   in mongo on shop   (another language, and its namespace)
 *
 * UPDATE_GOLDEN=1 rewrites the outcomes. Review that diff like code.
 */
const folder = new URL('./sql/', import.meta.url);

let trivium: Trivium;
beforeAll(async () => {
  trivium = await startTrivium();
  const url = new URL(await trivium.databaseUrl('far'));
  await queryPostgres(
    url.href,
    `CREATE FUNCTION scaled(n integer, factor integer DEFAULT 10) RETURNS integer LANGUAGE sql AS 'SELECT n * factor';
    CREATE FUNCTION squares(last integer) RETURNS TABLE (n integer, square integer) LANGUAGE sql AS 'SELECT i, i * i FROM generate_series(1, last) i';
    CREATE TABLE tokens AS SELECT uuid 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11' AS id`,
  );
  const settings = `{mode: remote, host: "${url.hostname}", port: ${url.port}, database: far, username: ${url.username}, password: "${url.password}"}`;
  await trivium.client.sql(`ALTER ADAPTERS ADD "far" USING 'PostgreSQL' AS 'Store' WITH '${settings}'`);
});
afterAll(() => trivium.stop());

function cellText(value: unknown): string {
  if (value === null) return 'NULL';
  if (value instanceof Uint8Array) return `x${Buffer.from(value).toString('hex')}`;
  return typeof value === 'object' || value === '' || /^\s|\s$/.test(String(value))
    ? JSON.stringify(value)
    : String(value);
}

function isOrdered(text: string): boolean {
  const outer = text.replace(/\([^()]*\)/g, '');
  return outer === text ? /ORDER BY/i.test(text) : isOrdered(outer);
}

function rowsText(result: Result, text: string): string {
  if (result.kind !== 'relational')
    return result.kind === 'count' ? `count ${result.count}` : JSON.stringify(plain(result));
  const lines = result.rows.map((row) => row.map((value) => cellText(plain(value))).join(' | '));
  return (isOrdered(text) ? lines : lines.sort()).join('\n') || '(no rows)';
}

async function outcomeOf(client: PrismClient, input: string): Promise<string> {
  const [, directives = '', text = ''] = /^((?:(?:#.*|with [[{].*|describe|in \w+ on \w+)\n)*)([^]*)$/.exec(input)!;
  const parameters = JSON.parse(/^with (.*)/m.exec(directives)?.[1] ?? 'null') ?? undefined;
  const [, language = 'sql', namespace] = /^in (\w+) on (\w+)$/m.exec(directives) ?? [];
  try {
    const result = await client.execute(text, { language, parameters, namespace });
    if (!/^describe$/m.test(directives) || result.kind !== 'relational') return rowsText(result, text);
    const inferred = parameters ? (await client.prepare(text)).parameters : [];
    const columns = result.columns.map(({ name, type, nullable, precision, scale }) =>
      [name, type + (type === 'DECIMAL' ? `(${precision}, ${scale})` : ''), ...(nullable ? [] : ['NOT NULL'])].join(
        ' ',
      ),
    );
    return [...inferred.map(({ name, type }) => `${name ? `:${name}` : '?'} ${type}`), ...columns].join('\n');
  } catch (error) {
    return `! ${(error as Error).message}`;
  }
}

test.for(readdirSync(folder))('%s', async (file) => {
  const namespace = file.replace(/\W.*/, '');
  await trivium.client.sql(`CREATE NAMESPACE ${namespace}`);
  const [on, off] = [await trivium.connect({ namespace }), await trivium.connect({ namespace })];
  await off.sql("SET pushdown = 'off'");

  const script = readFileSync(new URL(file, folder), 'utf8');
  const cases = [];
  for (const written of script.trim().split('\n\n')) {
    const [input = '', expected] = written.split(/\n----\n?/);
    let outcome = await outcomeOf(on, input);
    if (/^(SELECT|WITH|VALUES|\()/.test(input.replace(/^([#a-z].*\n)*/, ''))) {
      const unpushed = await outcomeOf(off, input);
      // A failure at run time is worded by whichever engine met it.
      const gist = (text: string) => text.replace(/^(! \w+ \(\w+\)):.*/s, '$1');
      outcome = gist(outcome) === gist(unpushed) ? gist(outcome) : `${outcome}\n! With pushdown off:\n${unpushed}`;
    }
    cases.push(expected === undefined && !outcome.startsWith('!') ? input : `${input}\n----\n${outcome}`);
  }
  const actual = `${cases.join('\n\n')}\n`;
  if (process.env.UPDATE_GOLDEN) writeFileSync(new URL(file, folder), actual);
  else expect(actual).toBe(script);
});

test('a long OR is true, false or unknown, with pushdown on and off', async () => {
  await trivium.client.batch([
    'CREATE TABLE branches (a INT, s VARCHAR(9))',
    "INSERT INTO branches VALUES (-1, 'b'), (7, 'b'), (NULL, 'b')",
  ]);
  const client = await trivium.connect();
  for (const pushdown of ['on', 'off']) {
    await client.sql(`SET pushdown = '${pushdown}'`);
    for (const branch of [(n) => `a = ${n}`, (n) => `(a = ${n} AND s > 'a${n}')`]) {
      const condition = Array.from({ length: 200 }, (_, n) => branch(n)).join(' OR ');
      expect(plain(await client.sql(`SELECT a FROM branches WHERE ${condition}`))).toEqual([[7]]);
      expect(plain(await client.sql(`SELECT ${condition} FROM branches ORDER BY a`))).toEqual([
        [false],
        [true],
        [null],
      ]);
    }
  }
});
