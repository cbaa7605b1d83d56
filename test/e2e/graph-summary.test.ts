// The summary of a stored graph lets reads skip checks. No answer may depend on it, or on how far its migration has come.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
beforeAll(async () => void (trivium = await startTrivium()));
afterAll(() => trivium.stop());

const inStore = async (text: string) => queryPostgres(await trivium.databaseUrl('store'), text);

async function graph(namespace: string) {
  await trivium.client.cypher(`CREATE DATABASE ${namespace}`);
  const client = await trivium.connect({ namespace });
  return async (text: string) => plain(await client.cypher(text));
}

/** Enough that a write does not make the gateway describe the graph again. */
const shop = (orders: number) =>
  `CREATE (c:Customer {city: 'Oslo'}) WITH c UNWIND range(1, ${orders}) AS id
   CREATE (:Order {qty: 1, total: 0.5, tags: ['a', 'b c']})-[:BY]->(c)`;
const ORDERS = 2000;
const PLACED = 'MATCH (:Order)-[:BY]->(:Customer) RETURN count(*)';

test.for([
  ['created', 'MATCH (c:Customer) CREATE (:Draft)-[:BY]->(c)', ORDERS],
  ['relabelled', 'MATCH (o:Order) WITH o LIMIT 1 REMOVE o:Order', ORDERS - 1],
] as const)('a label is inferred only until an end without it is %s', async ([name, write, count]) => {
  const cypher = await graph(name);
  await cypher(shop(ORDERS));
  expect(String(await cypher(`EXPLAIN ${PLACED}`))).not.toContain('trivium_nodes');
  expect(await cypher(PLACED)).toEqual([[ORDERS]]);
  const writer = await trivium.connect({ namespace: name, autoCommit: false });
  await writer.cypher(write);
  expect(plain(await writer.cypher(PLACED))).toEqual([[count]]);
  await writer.commit();
  expect(await cypher(PLACED)).toEqual([[count]]);
});

test('a value of another form is read as it is', async () => {
  const cypher = await graph('forms');
  await cypher(shop(ORDERS));
  const totals = 'MATCH (o:Order) RETURN sum(o.qty), toString(min(o.total)), toString(max(o.total))';
  const tags = 'MATCH (o:Order) UNWIND o.tags AS tag RETURN tag, count(*) ORDER BY tag';
  expect(await cypher(totals)).toEqual([[ORDERS, '0.5', '0.5']]);
  await cypher(`CREATE (:Order {tags: ['', 'NULL', '[{,}]']}), (:Order {tags: []})`);
  const known = [
    ['', 1],
    ['NULL', 1],
    ['[{,}]', 1],
    ['a', ORDERS],
    ['b c', ORDERS],
  ];
  expect(await cypher(tags)).toEqual(known);

  await cypher(String.raw`CREATE (:Draft {qty: 0.5, total: -0.0, tags: ['x\n"']}), (:Order {total: 1 / 0.0})`);
  await cypher('MATCH (d:Draft) SET d:Order');
  expect(await cypher(totals)).toEqual([[ORDERS + 0.5, '-0.0', 'Infinity']]);
  expect(await cypher(tags)).toEqual([...known, ['x\n"', 1]]);
  await cypher("MATCH (d:Draft) SET d.total = '0.5', d.tags = [1]");
  expect(await cypher(tags)).toEqual([...known, [1, 1]]);
  expect(await cypher('MATCH (o:Order) WHERE o.total = 0.5 RETURN count(*)')).toEqual([[ORDERS]]);
});

test('format 1 is read while its migration is held up, and an interrupted one goes on where it was', async () => {
  const orders = 10_500;
  const cypher = await graph('old');
  await inStore(`SET search_path = old; UPDATE "trivium$format" SET version = 1;
    DROP TABLE trivium_property_forms, trivium_end_labels, trivium_backlog;
    DROP FUNCTION trivium_nodes_created, trivium_nodes_updated, trivium_relationships_created,
      trivium_relationships_updated, trivium_labels_removed, trivium_texts CASCADE`);
  await cypher(shop(orders));
  const writer = await trivium.connect({ namespace: 'old', autoCommit: false });
  await writer.cypher('CREATE (:Draft {qty: 0.5})');
  const ids = 'MATCH (c:Customer) RETURN collect(elementId(c))';
  const before = await cypher(ids);
  expect(await cypher(PLACED)).toEqual([[orders]]);
  expect(await inStore('SELECT version FROM old."trivium$format"')).toEqual([[1]]);
  await writer.commit();

  // Listing the labels migrates, and describing one works off the backlog. Here that fails after the first batches.
  await cypher('CREATE (:Other)');
  await cypher('EXPLAIN MATCH (n:Absent) RETURN max(n.x)');
  await inStore(`ALTER TABLE old.trivium_backlog ADD CONSTRAINT stop CHECK (after_id < '999')`);
  const draft = 'MATCH (d:Draft) RETURN sum(d.qty)';
  await expect(cypher(draft)).rejects.toThrow('stop');
  expect(await inStore(`SELECT bool_or(after_id > '') FROM old.trivium_backlog`)).toEqual([[true]]);
  await inStore('ALTER TABLE old.trivium_backlog DROP CONSTRAINT stop');

  await expect
    .poll(() =>
      cypher('CREATE (:Other)')
        .then(() => cypher(draft))
        .then(() => inStore('TABLE old.trivium_backlog')),
    )
    .toEqual([]);
  expect(
    await inStore(`SELECT DISTINCT name, form FROM old.trivium_property_forms WHERE key = 'qty' ORDER BY 1, 2`),
  ).toEqual([
    ['', 'float'],
    ['', 'integer'],
    ['Draft', 'float'],
    ['Order', 'integer'],
  ]);
  expect(await inStore('SELECT DISTINCT side, labels FROM old.trivium_end_labels ORDER BY 1')).toEqual([
    ['end', ['Customer']],
    ['start', ['Order']],
  ]);
  expect(await cypher(ids)).toEqual(before);
});
