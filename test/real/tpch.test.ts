import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loadTpch, TPCH_QUERIES, TPCH_TABLES, tpchAnswer, tpchStatements, type TpchTable } from '../support/tpch';
import { startTrivium, type Trivium } from '../support/trivium';

/** Chosen so that most joins cross between the two. */
const halves: Record<string, readonly TpchTable[]> = {
  east: ['region', 'supplier', 'part', 'orders'],
  west: ['nation', 'partsupp', 'customer', 'lineitem'],
};

let trivium: Trivium;

beforeAll(async () => {
  trivium = await startTrivium();
  for (const [name, tables] of Object.entries({ whole: TPCH_TABLES, ...halves })) {
    const url = await trivium.databaseUrl(name);
    await loadTpch(url, 0.01, tables);
    await trivium.client.sql(`CREATE SOURCE ${name} TYPE 'postgres' OPTIONS (url '${url}')`);
  }
  await trivium.client.sql('CREATE NAMESPACE split');
  for (const [name, tables] of Object.entries(halves)) {
    for (const table of tables)
      await trivium.client.sql(`CREATE VIEW split.${table} AS SELECT * FROM ${name}.${table}`);
  }
});
afterAll(() => trivium.stop());

/** The answers round averages, so a number matches if it rounds to the digits given. */
function asAnswered(value: unknown, answer = ''): string {
  const text = String(value).trim();
  const isClose =
    Math.abs(Number(text) - Number(answer)) <= 0.5001 * 10 ** -Math.min(answer.split('.')[1]?.length ?? 2, 6);
  return isClose || text === answer.trim() ? answer : text;
}

describe.for([
  ['whole', 'on'],
  ['split', 'on'],
  ['split', 'off'],
])('%s, pushdown %s', ([namespace, pushdown]) => {
  let client: PrismClient;
  beforeAll(async () => {
    client = await trivium.connect({ namespace });
    await client.sql(`SET pushdown = '${pushdown}'`);
  });

  test.for(TPCH_QUERIES)('%s', async (query) => {
    let result;
    for (const statement of tpchStatements(query)) result = await client.sql(statement);
    const answer = tpchAnswer(query);
    const rows = result?.kind === 'relational' ? result.rows : [];
    expect(rows.map((row, index) => row.map((value, column) => asAnswered(value, answer[index]?.[column])))).toEqual(
      answer,
    );
  });
});
