import { createReadStream, readFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { corpusPath } from '../support/corpora';
import { profile } from '../support/cypher/profile';
import { startMongo } from '../support/mongodb';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
beforeAll(async () => void (trivium = await startTrivium()));
afterAll(() => trivium.stop());

test("a pattern along Chinook's foreign keys is one SQL statement", async () => {
  const url = await trivium.databaseUrl('chinook');
  const loader = new pg.Client(url);
  await loader.connect();
  const schema = readFileSync(corpusPath('chinook', 'schema.sql'), 'utf8');
  await loader.query(schema);
  for (const [, table] of schema.matchAll(/CREATE TABLE (\w+)/gi))
    await pipeline(
      createReadStream(corpusPath('chinook', `${table}.csv`)),
      loader.query(copyFrom(`COPY ${table} FROM STDIN CSV HEADER`)),
    );
  await loader.end();
  await trivium.client.sql(`CREATE SOURCE chinook TYPE 'postgres' OPTIONS (url '${url}')`);
  const client = await trivium.connect({ namespace: 'chinook' });

  const pattern =
    "MATCH (c:customer {country: 'Brazil'})<--(:invoice)<--(l:invoice_line)-->(t:track) WHERE t.milliseconds > 200000";
  const joins = `FROM customer c JOIN invoice USING (customer_id) JOIN invoice_line l USING (invoice_id) JOIN track t USING (track_id)
    WHERE c.country = 'Brazil' AND t.milliseconds > 200000`;
  for (const [cypher, sql] of [
    [
      `${pattern} RETURN c.last_name, t.name ORDER BY l.invoice_line_id`,
      `SELECT c.last_name, t.name ${joins} ORDER BY l.invoice_line_id`,
    ],
    [
      `${pattern} RETURN c.customer_id AS id, sum(l.unit_price * l.quantity) AS spent ORDER BY id`,
      `SELECT c.customer_id, sum(l.unit_price * l.quantity) ${joins} GROUP BY 1 ORDER BY 1`,
    ],
  ] as const) {
    const expected = await queryPostgres(url, sql);
    expect(expected.length).toBeGreaterThan(0);
    expect(plain(await client.cypher(cypher))).toEqual(expected.map((row) => Object.values(row)));
    expect(await profile(client, cypher)).toMatchObject({ roundTrips: 1, moved: expected.length });
  }
});

test.for(['mongodb', 'postgres'])('a collection on %s is filtered there, whatever its sample missed', async (store) => {
  const namespace = `on_${store}`;
  const mongo = store === 'mongodb' ? await startMongo() : undefined;
  onTestFinished(() => mongo?.stop());
  await trivium.client.sql(
    mongo
      ? `CREATE SOURCE ${namespace} TYPE 'mongodb' OPTIONS (url '${mongo.url('cypher')}')`
      : `CREATE DOCUMENT NAMESPACE ${namespace}`,
  );
  const client = await trivium.connect({ namespace });
  const documents = Array.from({ length: 3000 }, (_, v) => ({ _id: v, v, team: v % 2 }));
  await client.mongo(`db.notes.insertMany(${JSON.stringify(documents)})`);
  expect(await profile(client, 'MATCH (n:notes) WHERE n.v > 2996 RETURN n')).toMatchObject({ roundTrips: 1, moved: 3 });
  expect(await profile(client, 'MATCH (n:notes) RETURN n.team, sum(n.v)')).toMatchObject({ roundTrips: 1, moved: 2 });

  await client.mongo(
    "db.notes.insertMany([{_id: 'a', v: 2998.5, late: 1}, {_id: 'b', v: 'text'}, {_id: 'c', v: [2999]}])",
  );
  const rows = async (text: string) => plain(await client.cypher(text));
  expect(await rows('MATCH (n:notes) WHERE n.v > 2998 RETURN n.v, n.late ORDER BY n.v')).toEqual([
    [2998.5, 1],
    [2999, null],
  ]);
  expect(await rows('MATCH (n:notes) RETURN min(n.v), max(n.v), count(n.late)')).toEqual([[[2999], 2999, 1]]);
});

test('two hops among a million relationships take at most three round trips', async () => {
  const [people, friends, chunk] = [100_000, 10, 20_000];
  await trivium.client.cypher('CREATE DATABASE large');
  const client = await trivium.connect({ namespace: 'large' });
  await client.cypher(`UNWIND range(0, ${people - 1}) AS id CREATE (:Person {id: id})`);
  await client.cypher('CREATE INDEX FOR (p:Person) ON (p.id)');
  for (let from = 0; from < people; from += chunk) {
    await client.cypher(
      `MATCH (a:Person) WHERE $from <= a.id < $from + ${chunk} UNWIND range(1, ${friends}) AS k
       MATCH (b:Person {id: (a.id * 31 + k * 9973) % ${people}}) CREATE (a)-[:KNOWS]->(b)`,
      { parameters: { from } },
    );
  }
  expect(plain(await client.cypher('MATCH ()-[r]->() RETURN count(r)'))).toEqual([[people * friends]]);

  for (const [hops, result, roundTrips] of [
    ['-[:KNOWS]->()-[:KNOWS]->', 'c.id', 1],
    ['-[:KNOWS*2]->', 'c.id', 1],
    ['-[r:KNOWS*2]->', 'c.id, type(r[0])', 3],
  ] as const) {
    const text = `MATCH (:Person {id: 4242})${hops}(c) RETURN ${result}`;
    expect(plain(await client.cypher(text))).toHaveLength(friends ** 2);
    const figures = await profile(client, text);
    expect(figures.roundTrips).toBe(roundTrips);
    expect(figures.moved).toBeLessThan(2 * friends ** 2);
  }
}, 900_000);
