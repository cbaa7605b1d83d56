import type { PrismClient } from '@trivium/prism-client';
import type { Collection } from 'mongodb';
import type pg from 'pg';
import { startNeo4j, type TestNeo4j } from '../../support/neo4j';
import { race, type Rounds, type Rows, timed } from '../measure';
import { ORDERS_PER_CUSTOMER, ordersDatabase } from '../postgres-data';
import { judge, report, times } from '../report';
import { pgRows, rowsIn, type Stage, type Workload } from '../stage';

const FRIENDS = 10;
const DOCUMENTS_PER_INSERT = 10_000;

interface Stores {
  readonly customers: number;
  readonly client: PrismClient;
  readonly postgres: pg.Client;
  readonly reviews: Collection;
  readonly graph: TestNeo4j;
}

/** One for each order. */
async function loadReviews(reviews: Collection, orders: number, customers: number): Promise<void> {
  const review = (id: number) => ({
    order_id: id,
    customer_id: id % customers,
    product: id % 97,
    rating: 1 + (id % 7),
  });
  await reviews.deleteMany();
  for (let start = 1; start <= orders; start += DOCUMENTS_PER_INSERT)
    await reviews.insertMany(Array.from({ length: DOCUMENTS_PER_INSERT }, (_, index) => review(start + index)));
  await reviews.createIndex({ customer_id: 1 });
}

async function loadPeople(graph: TestNeo4j, customers: number): Promise<void> {
  await graph.run(`UNWIND range(0, ${customers - 1}) AS id CREATE (:Person {customer_id: id, name: 'person ' + id})`);
  await graph.run('CREATE INDEX FOR (p:Person) ON (p.customer_id)');
  await graph.run('CALL db.awaitIndexes()');
  await graph.run(`MATCH (p:Person) UNWIND range(1, ${FRIENDS}) AS n
    MATCH (f:Person {customer_id: (p.customer_id * 31 + n * 97) % ${customers}}) CREATE (p)-[:FOLLOWS]->(f)`);
}

async function openStores(stage: Stage): Promise<Stores> {
  const orders = 1e6 * stage.scale;
  const customers = orders / ORDERS_PER_CUSTOMER;
  const url = await ordersDatabase(stage.server, orders);
  const mongo = await stage.mongo();
  const graph = await startNeo4j();
  stage.defer(() => graph.clear().finally(() => graph.stop()));
  const reviews = mongo.client.db('trivium_bench').collection('reviews');
  await Promise.all([loadReviews(reviews, orders, customers), loadPeople(graph, customers)]);

  const { client } = await stage.trivium({ shop: url });
  await client.sql(`CREATE SOURCE feedback TYPE 'mongodb' OPTIONS (url '${mongo.url('trivium_bench')}')`);
  await client.sql(`CREATE SOURCE social TYPE 'neo4j' OPTIONS ${graph.sourceOptions}`);
  return { customers, client, postgres: await stage.pg(url), reviews, graph };
}

async function compare(
  what: string,
  { native, trivium }: Record<'native' | 'trivium', () => Promise<Rows>>,
  rounds: Rounds,
  target: number,
): Promise<void> {
  const standings = await race({ native: () => timed(native), trivium: () => timed(trivium) }, rounds);
  report(`${what}: ${times(standings)}`);
  judge('times the native drivers', standings.trivium.millis / standings.native.millis, target);
}

/** Asks the three stores at once, and joins in a Map. */
async function customerByHand({ postgres, reviews, graph }: Stores, id: number): Promise<Rows> {
  const [orders, written, friends] = await Promise.all([
    pgRows(postgres, { name: 'orders', text: 'SELECT id, total FROM orders WHERE customer_id = $1', values: [id] }),
    reviews.find({ customer_id: id }, { projection: { _id: 0, order_id: 1, rating: 1 } }).toArray(),
    graph.run('MATCH (:Person {customer_id: $id})-[f:FOLLOWS]->() RETURN count(f)', { id: BigInt(id) }),
  ]);
  const ratings = new Map(written.map((review) => [review.order_id, review.rating]));
  return orders.map(([order, total]) => [order, total, ratings.get(order) ?? null, friends[0]![0]]);
}

const CUSTOMER = `SELECT o.id, o.total, r.rating, friends.n
  FROM shop.orders o
  LEFT JOIN feedback.reviews r ON r.order_id = o.id AND r.customer_id = o.customer_id
  CROSS JOIN (SELECT count(*) AS n FROM social."Person" p JOIN social."FOLLOWS" f ON f._start = p._id
              WHERE p.customer_id = :id) friends
  WHERE o.customer_id = :id`;

export const threeStores: Workload = async (stage) => {
  const stores = await openStores(stage);
  const { client, customers, reviews, graph } = stores;

  const statement = await client.prepare(CUSTOMER);
  const eachCustomer =
    (read: (id: number) => Promise<Rows>, count = 0) =>
    () =>
      read(++count % customers);
  const customer = {
    native: eachCustomer((id) => customerByHand(stores, id)),
    trivium: eachCustomer(async (id) => rowsIn(await statement.execute({ id }))),
  };
  await compare('one customer', customer, { warmUps: 1000, rounds: 501, millisPerSide: 20_000 }, 1.8);

  const pipeline = [{ $group: { _id: '$product', n: { $sum: 1 }, stars: { $avg: '$rating' } } }];
  const grouping = 'SELECT product, count(*), avg(rating) FROM feedback.reviews GROUP BY product';
  const native = async () => (await reviews.aggregate(pipeline).toArray()).map(Object.values);
  const inSql = async () => rowsIn(await client.sql(grouping));
  const inMql = async () =>
    rowsIn(await client.mongo(`db.reviews.aggregate(${JSON.stringify(pipeline)})`, { namespace: 'feedback' }));
  await compare('GROUP BY in SQL', { native, trivium: inSql }, { warmUps: 1, rounds: 5 }, 1.2);
  await compare('$group in MQL', { native, trivium: inMql }, { warmUps: 1, rounds: 5 }, 1.2);

  const twoHops = 'MATCH (:Person)-[:FOLLOWS]->()-[:FOLLOWS]->(c) RETURN count(c)';
  const hops = {
    native: () => graph.run(twoHops),
    trivium: async () => rowsIn(await client.cypher(twoHops, { namespace: 'social' })),
  };
  await compare('two hops', hops, { warmUps: 3, rounds: 9 }, 1.2);
};
