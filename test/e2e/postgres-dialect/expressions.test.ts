import type { PrismClient } from '@trivium/prism-client';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { plain, startTrivium, type Trivium } from '../../support/trivium';
import { columns, edgeRows, literalOf } from './edge-values';
import { aggregateForms, forms, zonedForms } from './forms';

const rows = edgeRows(Number(process.env.TRIVIUM_SEED ?? 1), Number(process.env.TRIVIUM_RUNS ?? 40));
const FAILS = '(an error)';
/** A failure takes a statement of its own, so only so many are tried for each form. */
const FAILURES_TRIED = 3;

let trivium: Trivium;
let postgres: pg.Client;
const clients: Record<string, PrismClient> = {};

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--sql-dialect', 'postgres'] });
  const server = new pg.Client(await trivium.databaseUrl('setup'));
  await server.connect();
  await server.query("CREATE DATABASE edges TEMPLATE template0 LOCALE_PROVIDER builtin BUILTIN_LOCALE 'C.UTF-8'");
  await server.end();
  const url = await trivium.databaseUrl('edges');
  postgres = new pg.Client(url);
  await postgres.connect();
  const names = Object.keys(columns);
  await postgres.query(`
    CREATE TABLE edge (id int PRIMARY KEY, ${names.map((name) => `${name} ${columns[name][0]}`)});
    INSERT INTO edge VALUES ${rows.map((row, id) => `(${id}, ${names.map((name) => literalOf(name, row))})`)};
    CREATE FUNCTION outcome(form text, id int, OUT result text) LANGUAGE plpgsql AS $$ BEGIN
      EXECUTE format('SELECT CAST((%s) AS text) FROM edge WHERE id = %s', form, id) INTO result;
      EXCEPTION WHEN data_exception OR program_limit_exceeded OR feature_not_supported THEN result := '${FAILS}';
    END $$`);
  await trivium.client.sql(`CREATE SOURCE pg TYPE 'postgres' OPTIONS (url '${url}')`);
  for (const pushdown of ['on', 'off']) {
    clients[pushdown] = await trivium.connect({ namespace: 'pg' });
    await clients[pushdown].sql(`SET pushdown = ${pushdown}`);
  }
});

afterAll(async () => {
  await postgres.end();
  await trivium.stop();
});

type Outcome = string | null;

/** Trivium's text for each of the rows. Where they cannot be asked for together, each is asked for alone. */
async function outcomes(client: PrismClient, form: string, ids: readonly number[]): Promise<Outcome[]> {
  try {
    const result = await client.sql(`SELECT CAST((${form}) AS text) FROM edge WHERE id IN (${ids}) ORDER BY id`);
    return (plain(result) as Outcome[][]).flat();
  } catch (error) {
    if (ids.length === 1) return [`${FAILS} ${(error as Error).message}`];
    const each = [];
    for (const id of ids) each.push(...(await outcomes(client, form, [id])));
    return each;
  }
}

const columnName = new RegExp(`'[^']*'|(?<![\\w."])(${Object.keys(columns).join('|')})(?![\\w(])`, 'g');

const withLiterals = (form: string, id: number) =>
  form.replace(columnName, (text, name) => (name ? literalOf(name, rows[id]) : text));

function agrees(expected: Outcome, actual: Outcome, isApproximate: boolean): boolean {
  if (expected === actual) return true;
  if (expected === null || actual === null) return false;
  if (expected === FAILS) return actual.startsWith(FAILS) && !actual.includes('INTERNAL');
  return (
    isApproximate && Math.abs(Number(expected) - Number(actual)) <= 1e-12 * Math.max(1, Math.abs(Number(expected)))
  );
}

async function differences(written: string): Promise<string[]> {
  const [form, reference = form] = written.replace(/^≈/, '').split(' ⇒ ');
  const answer = await postgres.query('SELECT outcome($1, id) FROM edge ORDER BY id', [reference]);
  const expected: Outcome[] = answer.rows.map(({ outcome }) => outcome);
  const answered = [...rows.keys()].filter((id) => expected[id] !== FAILS);
  const failing = [...rows.keys()].filter((id) => expected[id] === FAILS).slice(0, FAILURES_TRIED);
  const found = new Map<string, string>();
  const compare = async (how: string, client: PrismClient, text: string, ids: readonly number[]) => {
    if (ids.length === 0) return;
    for (const [index, actual] of (await outcomes(client, text, ids)).entries()) {
      const id = ids[index];
      if (agrees(expected[id], actual, written.startsWith('≈'))) continue;
      found.set(withLiterals(form, id), `${how}: ${JSON.stringify(actual)}, not ${JSON.stringify(expected[id])}`);
    }
  };
  for (const [pushdown, client] of Object.entries(clients)) {
    for (const ids of [answered, ...failing.map((id) => [id])])
      await compare(`pushdown ${pushdown}`, client, form, ids);
  }
  for (const id of answered.slice(0, 2)) await compare('literals', clients.on, withLiterals(form, id), [id]);
  return [...found].slice(0, 3).map(([example, difference]) => `${example} with ${difference}`);
}

test.each(Object.entries(aggregateForms))('the aggregates %s: as in PostgreSQL', async (_, written) => {
  const query = (form: string) => `SELECT CAST((${form}) AS text) FROM edge GROUP BY id % 4 ORDER BY id % 4`;
  await postgres.query("SET timezone = 'UTC'");
  const found = [];
  for (const each of written) {
    const [form, reference = form] = each.replace(/^≈/, '').split(' ⇒ ');
    const expected: Outcome[] = (await postgres.query({ text: query(reference), rowMode: 'array' })).rows.flat();
    for (const [pushdown, client] of Object.entries(clients)) {
      const actual = await client.sql(query(form)).then(
        (result) => (plain(result) as Outcome[][]).flat(),
        (error) => [error.message],
      );
      const group = expected.findIndex((text, index) => !agrees(text, actual[index], each.startsWith('≈')));
      if (group >= 0)
        found.push(
          `${form} with pushdown ${pushdown}: ${JSON.stringify(actual[group])}, not ${JSON.stringify(expected[group])}`,
        );
    }
  }
  expect(found.join('\n')).toBe('');
});

describe.each([
  ['UTC', { ...forms, ...zonedForms }],
  ['America/New_York', zonedForms],
])('in %s', (zone, all) => {
  beforeAll(async () => {
    await postgres.query(`SET timezone = '${zone}'`);
    for (const client of Object.values(clients)) await client.sql(`SET timezone = '${zone}'`);
  });

  test.each(Object.entries(all))('%s: as in PostgreSQL', async (_, written) => {
    const found = [];
    for (const form of written) found.push(...(await differences(form).catch((error) => [`${form}: ${error}`])));
    expect(found.join('\n')).toBe('');
  });
});
