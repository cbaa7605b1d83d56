import type { PrismClient } from '@trivium/prism-client';

/** Creates `numbers (n, label)` with the rows 0 to `count` - 1. */
export async function createNumbers(client: PrismClient, count: number): Promise<void> {
  await client.sql('CREATE TABLE numbers (n INTEGER PRIMARY KEY, label VARCHAR(40))');
  const insert = await client.prepare('INSERT INTO numbers VALUES (?, ?)');
  await insert.batch(Array.from({ length: count }, (_, n) => [n, `number ${n}`]));
  await insert.close();
}

/** Runs for hours on `numbers`, at the source, without giving a row. */
export const ENDLESS_QUERY = 'SELECT count(*) FROM numbers a, numbers b, numbers c WHERE a.n + b.n + c.n < 0';
