import { tmpdir } from 'node:os';
import { adapter } from '@trivium/adapter-postgres';
import { serveAdapter } from '@trivium/adapter-sdk';
import { defaultLimits, type Session } from '@trivium/contracts';
import { startGateway } from '@trivium/gateway';
import { beforeAll, describe, expect, test } from 'vitest';
import { startPostgres } from '../support/postgres';

let admin: Session;
let ann: Session;

// No front door carries advice to a Prism client, so the gateway runs in this process.
beforeAll(async () => {
  const postgres = await startPostgres();
  const served = await serveAdapter(adapter, { address: '127.0.0.1:0' });
  const gateway = await startGateway({
    host: '127.0.0.1',
    port: 0,
    httpPort: 0,
    catalogUrl: await postgres.createDatabase(),
    storeUrl: await postgres.createDatabase(),
    secretKey: 'test',
    adapters: new Map([['postgres', { address: async () => served.address }]]),
    scratchDirectory: tmpdir(),
    limits: defaultLimits,
  });
  admin = await gateway.sessions.open({ kind: 'local' }, { autoCommit: true });
  await admin.execute({
    language: 'sql',
    text: `CREATE TABLE customers (id INT PRIMARY KEY, city TEXT, "Credit Limit" INT);
      CREATE TABLE orders (oid INT, customer INT CONSTRAINT placed_by REFERENCES customers, total DECIMAL(9, 2));
      CREATE VIEW big AS SELECT total AS sum_due FROM orders;
      CREATE DOCUMENT NAMESPACE docs; CREATE GRAPH NAMESPACE net;
      CREATE USER ann PASSWORD 'secret'; GRANT SELECT ON NAMESPACE docs TO ann`,
  });
  await admin.execute({ language: 'mongo', namespace: 'docs', text: 'db.reviews.insertOne({stars: 4, "sent at": 1})' });
  await admin.execute({
    language: 'cypher',
    namespace: 'net',
    text: "CREATE (:Person {name: 'A'})-[:KNOWS {since: 1}]->(:`Big Box`)",
  });
  ann = await gateway.sessions.open({ kind: 'password', user: 'ann', password: 'secret' });
  return async () => {
    await Promise.all([admin.close(), ann.close()]);
    for (const stop of [gateway.close, () => served.close(), () => postgres.stop()]) await stop();
  };
});

/** `^` marks the cursor. */
const adviceAt = (marked: string, language = 'sql', namespace = 'public', session = admin) =>
  session.advise({ language, namespace, text: marked.replace('^', '') }, marked.indexOf('^'));

async function offered(kinds: RegExp, ...where: Parameters<typeof adviceAt>): Promise<string> {
  const { completions } = await adviceAt(...where);
  return completions
    .flatMap(({ kind, text }) => (kinds.test(kind) ? [text] : []))
    .sort()
    .join(', ');
}

const NAMES = /namespace|entity|alias|column|field|label/;

describe('SQL', () => {
  test.for([
    ['SELECT * FROM ^', 'big, customers, docs, information_schema, net, orders, public, system'],
    ['SELECT * FROM orders JOIN cu^ ON', 'customers'],
    ['SELECT * FROM docs.^', 'reviews'],
    ['SELECT * FROM net."B^', '"Big Box"'],
    ['SELECT ^ FROM orders o', 'customer, o, oid, total'],
    ['SELECT c.^ FROM customers c, nowhere n WHERE', '"Credit Limit", city, id'],
    ['SELECT count(c^ FROM customers', '"Credit Limit", city, customers'],
    ['SELECT 1 FROM orders o LEFT JOIN customers c ON c.id = o.c^', 'customer'],
    [
      'SELECT 1 FROM customers WHERE EXISTS (SELECT 1 FROM orders WHERE c^',
      '"Credit Limit", city, customer, customers',
    ],
    ['SELECT 1 FROM customers, (SELECT c^ FROM orders) d', 'customer'],
    ['SELECT d.^ FROM (SELECT oid AS n, total FROM orders) d', 'n, total'],
    ['WITH top (who) AS (SELECT city FROM customers) SELECT w^ FROM top', 'who'],
    ['WITH top AS (SELECT 1) SELECT * FROM t^', 'top'],
    ['SELECT total AS tax FROM orders ORDER BY t^', 'tax, total'],
    ['SELECT CASE WHEN s^ FROM big UNION SELECT 1 FROM', 'sum_due'],
    ['SELECT public.orders.t^ FROM orders', 'total'],
    ['SELECT r.s^ FROM docs.reviews r', '"sent at", stars'],
    ['SELECT r.^ FROM (SELECT CAST(NULL AS ROW(x INT)) AS r) d', 'x'],
    ['INSERT INTO orders (oid, ^', 'customer, oid, total'],
    ['UPDATE orders SET t^', 'total'],
    ['DELETE FROM customers WHERE i^', 'id'],
    ['ALTER TABLE orders DROP COLUMN t^', 'total'],
    ['DROP TABLE o^', 'orders'],
    ['USE d^', 'docs'],
    ['SELECT 1 FROM customers; SELECT t^ FROM orders; SELECT', 'total'],
    ["SELECT 'c^' FROM customers", ''],
    ['SELECT 1 FROM customers -- c^', ''],
    ['SELECT 1 AS c^ FROM customers', ''],
  ])('names at %s', async ([text, names]) => expect(await offered(NAMES, text!)).toBe(names));

  test.for([
    ['SE^', 'SELECT, SET'],
    ['SELECT * FROM orders WH^', 'WHERE'],
    ['SELECT * FROM orders o ORDER ^', 'BY'],
    ['SELECT * FROM orders WHERE total BE^', 'BETWEEN'],
    ['SELECT * FROM orders WHERE total IS NOT N^', 'NULL'],
    ['SELECT CAST(1 AS BI^', 'BIGINT, BINARY, BINARY VARYING, BIT'],
    ['CREATE MAT^', 'MATERIALIZED VIEW'],
    ['SELECT upp^', 'UPPER'],
  ])('keywords and functions at %s', async ([text, words]) =>
    expect(await offered(/keyword|function/, text!)).toBe(words),
  );

  test('gives the word to replace, and what it names', async () => {
    expect(await adviceAt('SELECT c.CI^TY FROM customers c')).toEqual({
      replace: { start: 9, end: 13 },
      completions: [{ label: 'city', text: 'city', kind: 'column', detail: 'TEXT' }],
      qualifiedName: ['public', 'customers', 'city'],
      errors: [],
    });
    expect((await adviceAt('SELECT * FROM docs.rev^iews')).qualifiedName).toEqual(['docs', 'reviews']);
  });

  test.each([
    ['CREATE TABLE fresh (n INTEGER); INSERT INTO fresh VALUES (1); SELECT n FROM public.Fresh', []],
    ['CREATE NAMESPACE novel; CREATE TABLE novel.t (n INTEGER); USE novel', []],
    ['ALTER TABLE orders ADD COLUMN note TEXT; SELECT note FROM orders', []],
    ['USE docs; SELECT * FROM reviews', []],
    ['CREATE TABLE fresh (n INTEGER); SELECT * FROM frehs', ['UNKNOWN_ENTITY']],
    ['SELECT * FROM fresh; CREATE TABLE fresh (n INTEGER)', ['UNKNOWN_ENTITY']],
  ])('knows what the script itself defines: %s', async (text, codes) => {
    expect((await adviceAt(`^${text}`)).errors.map(({ code }) => code)).toEqual(codes);
  });

  test('lists the parameters, also of a statement that cannot be compiled yet', async () => {
    const { parameters } = await adviceAt('^SELECT :a, :b; SELECT ? FROM nowhere; SELECT :a');
    expect(parameters).toEqual(['a', 'b', 1]);
  });

  test("places each statement's error, and runs nothing", async () => {
    const { errors } = await adviceAt('^SELECT totl FROM orders; DROP TABLE orders; SELECT (1');
    expect(errors).toMatchObject([
      { code: 'UNKNOWN_COLUMN', span: { start: 7, end: 11 }, hint: 'Did you mean "total"?' },
      { code: 'SYNTAX_ERROR', span: { start: 53, end: 53 } },
    ]);
    expect(await offered(NAMES, 'SELECT * FROM o^')).toBe('orders');
  });
});

test.for([
  ['db.r^', 'reviews'],
  ['db.reviews.findOneAndD^', 'findOneAndDelete'],
  ['db.reviews.find({}).so^', 'sort'],
  ['db.reviews.find({s^', '"sent at", stars'],
  ['db.getCollection("reviews").find({"st^"})', 'stars'],
  ['db.reviews.find({stars: {$g^t', '$gt, $gte'],
  ['db.reviews.aggregate([{$match: {}}, {$gr^', '$graphLookup, $group'],
  ['db.reviews.aggregate([{$group: {_id: "$st^', '$stars'],
  ['db.reviews.aggregate([{$group: {n: {$pu^', '$push'],
  ['db.reviews.aggregate([{$project: {n: {$toUp^', '$toUpper'],
  ['db.reviews.aggregate([{$lookup: {from: "^', 'reviews'],
  ['db.reviews.updateOne({}, {$in^', '$inc'],
  ['db.getSiblingDB("public").orders.find({t^', 'total'],
  ['db.reviews.find({a: "one s^', ''],
])('MQL at %s', async ([text, words]) => expect(await offered(/./, text!, 'mongo', 'docs')).toBe(words));

test.for([
  ['net', 'MATCH (n:^', 'Person, `Big Box`'],
  ['net', 'MATCH (n)-[r:^]->()', 'KNOWS'],
  ['net', 'MATCH (p:Person)-[k:KNOWS]->() RETURN k.^', 'since'],
  ['net', 'MATCH (p:Person {^', 'name'],
  ['net', 'MATCH (who:Person) WH^', 'WHEN, WHERE, who'],
  ['net', "RETURN 'tou^", ''],
  ['public', 'MATCH (o:orders)-[:^', 'placed_by'],
  ['public', 'USE net MATCH (n:P^', 'Person'],
])('Cypher in %s at %s', async ([namespace, text, words]) =>
  expect(await offered(/./, text!, 'cypher', namespace)).toBe(words),
);

test('a user is shown only what they may read', async () => {
  const shown = (text: string, language = 'sql') => offered(NAMES, text, language, 'public', ann);
  expect(await shown('SELECT * FROM ^')).toBe('docs, information_schema, system');
  expect(await shown('SELECT o.^ FROM orders o')).toBe('');
  expect(await shown('db.orders.find({t^', 'mongo')).toBe('');
  expect(await shown('MATCH (n:^', 'cypher')).toBe('');
  expect(JSON.stringify(await adviceAt('SELECT totl FROM orders^', 'sql', 'public', ann))).not.toContain('total');
});
