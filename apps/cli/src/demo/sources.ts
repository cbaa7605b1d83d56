import type { LanguageName } from '@trivium/contracts';
import { documentOf, type Row, type Value } from '@trivium/values';
import type { DemoData } from './data';

/** A statement, and the arguments of its runs. */
export type Load =
  | { readonly text: string; readonly named?: ReadonlyMap<string, Value> }
  | { readonly text: string; readonly batch: readonly Row[] };

/** One of the demo's sources, in its own language. */
export interface DemoSource {
  readonly language: LanguageName;
  /** They can be run twice. */
  readonly definitions: readonly string[];
  /** Gives a row if the data is there. */
  readonly probe: string;
  loads(data: DemoData): readonly Load[];
}

const shop: DemoSource = {
  language: 'sql',
  definitions: [
    `CREATE TABLE IF NOT EXISTS customers (
       id INTEGER PRIMARY KEY, name VARCHAR(80) NOT NULL, email VARCHAR(120) NOT NULL,
       city VARCHAR(40) NOT NULL, country VARCHAR(40) NOT NULL, joined_on DATE NOT NULL)`,
    `CREATE TABLE IF NOT EXISTS products (
       id INTEGER PRIMARY KEY, name VARCHAR(80) NOT NULL, category VARCHAR(40) NOT NULL, price DECIMAL(10, 2) NOT NULL)`,
    `CREATE TABLE IF NOT EXISTS orders (
       id INTEGER PRIMARY KEY, customer_id INTEGER NOT NULL, product_id INTEGER NOT NULL,
       quantity INTEGER NOT NULL, total DECIMAL(10, 2) NOT NULL, ordered_on DATE NOT NULL,
       CONSTRAINT placed_by FOREIGN KEY (customer_id) REFERENCES customers (id),
       CONSTRAINT for_product FOREIGN KEY (product_id) REFERENCES products (id))`,
  ],
  probe: 'SELECT id FROM customers UNION ALL SELECT id FROM products LIMIT 1',
  loads: ({ customers, products, orders }) => [
    { text: 'INSERT INTO customers VALUES (?, ?, ?, ?, ?, ?)', batch: customers },
    { text: 'INSERT INTO products VALUES (?, ?, ?, ?)', batch: products },
    { text: 'INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?)', batch: orders },
  ],
};

const feedback: DemoSource = {
  language: 'mongo',
  definitions: ['db.createCollection("reviews")'],
  probe: 'db.reviews.findOne({})',
  loads: ({ reviews }) => [{ text: `db.reviews.insertMany(${JSON.stringify(reviews)})` }],
};

const social: DemoSource = {
  language: 'cypher',
  definitions: ['CREATE INDEX person_customer IF NOT EXISTS FOR (p:Person) ON (p.customer_id)'],
  probe: 'MATCH (p:Person) RETURN 1 LIMIT 1',
  loads: ({ customers, follows }) => [
    {
      text: 'UNWIND $people AS person CREATE (:Person {customer_id: person[0], name: person[1]})',
      named: documentOf({ people: customers.map((customer) => customer.slice(0, 2)) }),
    },
    {
      text: `UNWIND $follows AS link
             MATCH (a:Person {customer_id: link[0]}), (b:Person {customer_id: link[1]})
             CREATE (a)-[:FOLLOWS {since: link[2]}]->(b)`,
      named: documentOf({ follows }),
    },
  ],
};

export const demoSources = { shop, feedback, social };
