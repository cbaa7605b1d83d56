import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import { plain } from '../../support/trivium';

export const PEOPLE = 2000;
export const WIDE_ROWS = 40_000;

/** Checks its own answer. `id` is from 1 to PEOPLE. */
export type Workload = (client: PrismClient, id: number) => Promise<void>;

let transfers = 0;
export const acknowledged: number[] = [];

const rows = async (client: PrismClient, text: string, ...parameters: number[]) =>
  plain(await client.sql(text, { parameters }));

/** On the default store, whose server is never harmed. */
export const healthyPointRead: Workload = async (client, id) =>
  expect(await rows(client, 'SELECT square FROM squares WHERE id = ?', id)).toEqual([[id * id]]);

/** What most clients do. */
export const everyday: Workload[] = [
  healthyPointRead,
  async (client, id) =>
    expect(await rows(client, 'SELECT name FROM shop.people WHERE id = ?', id)).toEqual([[`person ${id}`]]),
  async (client, id) => {
    const found = await client.mongo(`db.scores.find({person: ${id}}, {_id: 0})`, { namespace: 'docs' });
    expect(plain(found)).toEqual([{ person: id, score: id * 3 }]);
  },
  async (client, id) => {
    const text = 'MATCH (:Person {id: $id})-[:OWNS]->(c) RETURN c.seats';
    expect(plain(await client.cypher(text, { namespace: 'net', parameters: { id } }))).toEqual([[id % 7]]);
  },
  async (client, id) => {
    const text = 'SELECT count(*), sum(score) FROM shop.people JOIN docs.scores ON person = id WHERE id <= ?';
    expect(await rows(client, text, id)).toEqual([[id, (3 * id * (id + 1)) / 2]]);
  },
  async (client) => {
    const transfer = ++transfers;
    await client.sql('BEGIN');
    await rows(client, 'INSERT INTO shop.debits VALUES (?)', transfer);
    await client.mongo(`db.credits.insertOne({id: ${transfer}})`, { namespace: 'docs' });
    await client.commit();
    acknowledged.push(transfer);
  },
];

const listOf = (length: number, item: (index: number) => string) =>
  Array.from({ length }, (_, index) => item(index)).join();

async function rolledBack(client: PrismClient, work: () => Promise<void>): Promise<void> {
  await client.sql('BEGIN');
  await work();
  await client.rollback();
}

/** Opens results and leaves them for a while. Then it reads one to its end, and drops the others. */
async function leaveUnread(client: PrismClient, count: number, text: string, options: object, expected: number) {
  const results = Array.from({ length: count }, () => client.stream(text, { ...options, fetchSize: 2000 }));
  try {
    let seen = 0;
    for (const pages of results) seen = (plain((await pages.next()).value) as unknown[]).length;
    await new Promise((resolve) => setTimeout(resolve, 2500));
    for await (const page of results[count - 1]) seen += (plain(page) as unknown[]).length;
    expect(seen).toBe(expected);
  } finally {
    for (const pages of results) await pages.return(undefined).catch(() => undefined);
  }
}

/** What a few clients do. `scale` is 1 in the long run. */
export function heavy(scale: number): Workload[] {
  const [inserted, documents, sorted] = [400_000 * scale, 50_000 * scale, 100_000 * scale];
  const insert = `INSERT INTO sink VALUES ${listOf(inserted, (n) => `(${n})`)}`;
  const insertMany = `db.sink.insertMany([${listOf(documents, (n) => `{n:${n}}`)}])`;
  const tooLarge = `SELECT 1 WHERE 0 IN (${listOf(1_300_000, () => '-1')})`;
  return [
    (client) => rolledBack(client, async () => expect(plain(await client.sql(insert))).toBe(inserted)),
    (client) =>
      rolledBack(client, async () =>
        expect(plain(await client.mongo(insertMany, { namespace: 'stored' }))).toMatchObject([
          { updateCount: documents },
        ]),
      ),
    (client) => expect(client.sql(tooLarge)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' }),
    (client) => leaveUnread(client, 6, 'SELECT * FROM shop.wide', {}, WIDE_ROWS),
    (client) => {
      const text = `UNWIND range(1, ${sorted}) AS n WITH n, [n, n] AS pair ORDER BY n DESC RETURN pair`;
      return leaveUnread(client, 2, text, { language: 'cypher', namespace: 'public' }, sorted);
    },
    async (client) => {
      const text = `SELECT count(*) FROM shop.people a, docs.scores b, squares c
                    WHERE c.id <= ${100 * scale} AND a.id + b.person + c.id > 0`;
      expect(await rows(client, text)).toEqual([[PEOPLE * PEOPLE * 100 * scale]]);
    },
  ];
}
