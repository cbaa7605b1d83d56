// A shop whose customers and products are in PostgreSQL, and whose orders are documents in MongoDB.
import { type Collection, Double } from 'mongodb';
import { queryPostgres } from '../support/postgres';
import { keptDatabase } from './postgres-data';
import type { Stage } from './stage';

const PRODUCTS = 2000;
const ORDERS_PER_CUSTOMER = 10;
const DOCUMENTS_PER_INSERT = 10_000;
const STATUSES = ['delivered', 'delivered', 'delivered', 'shipped', 'paid', 'cancelled', 'delivered', 'returned'];
const COUNTRIES = ['NO', 'DE', 'FR', 'ES', 'PT', 'PL', 'IT', 'NL', 'SE', 'FI', 'DK'];
const WORDS = ['Leave', 'at', 'the', 'door', 'gift', 'Wrap', 'please', 'call', 'before', 'noon', 'ring', 'twice'];

const tablesFor = (customers: number): string => `
  CREATE TABLE customers (id integer PRIMARY KEY, name text, segment text, region text, joined date);
  INSERT INTO customers SELECT n, 'Customer ' || n, (ARRAY['home', 'office', 'school', 'trade'])[1 + n % 4],
    'Region ' || n * 7 % 25, DATE '2019-01-01' + n % 1800 FROM generate_series(1, ${customers}) n;
  CREATE TABLE products (id integer PRIMARY KEY, name text, category text, price numeric(8, 2));
  INSERT INTO products SELECT n, 'Product ' || n, 'Category ' || n % 20, 1 + n * 37 % 9000 / 100.0
    FROM generate_series(1, ${PRODUCTS}) n;
  CREATE TABLE bands (name text PRIMARY KEY, low double precision, high double precision);
  INSERT INTO bands SELECT 'Band ' || n, n * 100, n * 100 + 100 FROM generate_series(0, 9) n;
  ANALYZE`;

function orderMaker(orders: number) {
  let state = 1;
  const below = (bound: number): number => (state = (state * 48_271) % 0x7fff_ffff) % bound;
  const pick = (choices: readonly string[]) => choices[below(choices.length)];
  // A twentieth of the customers have no order.
  const buyers = (0.95 * orders) / ORDERS_PER_CUSTOMER;
  return (number: number) => ({
    number,
    customer_id: 1 + below(buyers),
    status: pick(STATUSES),
    placed: new Date(Date.UTC(2024, 0, 1) + Math.floor((number / orders) * 730 * 86_400) * 1000),
    total: new Double(below(4000) / 4),
    ship: { country: pick(COUNTRIES), city: `City ${below(300)}`, express: below(5) === 0 },
    lines: Array.from({ length: 1 + below(4) }, () => ({ product_id: 1 + below(PRODUCTS), quantity: 1 + below(5) })),
    note: `${pick(WORDS)} ${pick(WORDS)} ${pick(WORDS)}${below(500) === 0 ? ' FRAGILE glass' : ''}`,
  });
}

async function loadOrders(orders: Collection, count: number): Promise<void> {
  const order = orderMaker(count);
  await orders.drop();
  for (let start = 0; start < count; start += DOCUMENTS_PER_INSERT)
    await orders.insertMany(Array.from({ length: DOCUMENTS_PER_INSERT }, (_, index) => order(start + index)));
  await orders.createIndexes([{ key: { customer_id: 1 } }, { key: { placed: 1 } }]);
}

export async function openShop(stage: Stage) {
  const count = 300_000 * stage.scale;
  const database = `shop_${count}`;
  const postgresUrl = await keptDatabase(stage.server, database, (url) =>
    queryPostgres(url, tablesFor(count / ORDERS_PER_CUSTOMER)),
  );
  const mongo = await stage.mongo();
  const orders = mongo.client.db(database).collection('orders');
  if ((await orders.estimatedDocumentCount()) !== count) await loadOrders(orders, count);
  const { client } = await stage.trivium({ pg: postgresUrl });
  await client.sql(`CREATE SOURCE mongo TYPE 'mongodb' OPTIONS (url '${mongo.url(database)}')`);
  return { client, orders, database, postgresUrl, mongoUrl: mongo.url(database) };
}
