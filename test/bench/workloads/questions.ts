/** One question about a shop, as SQL, as a pipeline and as Cypher ask it. */
export interface Question {
  readonly sql: string;
  readonly collection: 'orders' | 'customers';
  readonly pipeline: readonly object[];
  readonly cypher: string;
}

const count = { $sum: 1 };
const customer = [
  { $lookup: { from: 'customers', localField: 'customer', foreignField: 'id', as: 'c' } },
  { $unwind: '$c' },
];

export const QUESTIONS: Record<string, Question> = {
  'a filter': {
    sql: "SELECT count(*) FROM orders WHERE status = 'open' AND total > 500",
    collection: 'orders',
    pipeline: [{ $match: { status: 'open', total: { $gt: 500 } } }, { $count: 'n' }],
    cypher: "MATCH (o:orders) WHERE o.status = 'open' AND o.total > 500 RETURN count(*)",
  },
  'a group': {
    sql: 'SELECT status, count(*), avg(qty) FROM orders GROUP BY status',
    collection: 'orders',
    pipeline: [{ $group: { _id: '$status', n: count, qty: { $avg: '$qty' } } }],
    cypher: 'MATCH (o:orders) RETURN o.status, count(*), avg(o.qty)',
  },
  'the top ten': {
    sql: 'SELECT id FROM orders ORDER BY total DESC, id LIMIT 10',
    collection: 'orders',
    pipeline: [{ $sort: { total: -1, id: 1 } }, { $limit: 10 }, { $project: { _id: 0, id: 1 } }],
    cypher: 'MATCH (o:orders) RETURN o.id ORDER BY o.total DESC, o.id LIMIT 10',
  },
  'a computed field before a match': {
    sql: 'SELECT count(*) FROM orders WHERE total * qty > 3000',
    collection: 'orders',
    pipeline: [
      { $set: { value: { $multiply: ['$total', '$qty'] } } },
      { $match: { value: { $gt: 3000 } } },
      { $count: 'n' },
    ],
    cypher: 'MATCH (o:orders) WITH o.total * o.qty AS value WHERE value > 3000 RETURN count(*)',
  },
  'groups of groups': {
    sql: 'SELECT n, count(*) FROM (SELECT sum(qty) AS n FROM orders GROUP BY customer) g GROUP BY n',
    collection: 'orders',
    pipeline: [{ $group: { _id: '$customer', n: { $sum: '$qty' } } }, { $group: { _id: '$n', customers: count } }],
    cypher: 'MATCH (o:orders) WITH o.customer AS customer, sum(o.qty) AS n RETURN n, count(*)',
  },
  'date parts': {
    sql: 'SELECT extract(year FROM placed), count(*) FROM orders GROUP BY 1',
    collection: 'orders',
    pipeline: [{ $group: { _id: { $year: '$placed' }, n: count } }],
    cypher: 'MATCH (o:orders) RETURN o.placed.year, count(*)',
  },
  'a choice': {
    sql: "SELECT CASE WHEN total > 800 THEN 'large' ELSE 'small' END, count(*) FROM orders GROUP BY 1",
    collection: 'orders',
    pipeline: [{ $group: { _id: { $cond: [{ $gt: ['$total', 800] }, 'large', 'small'] }, n: count } }],
    cypher: "MATCH (o:orders) RETURN CASE WHEN o.total > 800 THEN 'large' ELSE 'small' END, count(*)",
  },
  'an unwind': {
    sql: 'SELECT tag, count(*) FROM orders, UNNEST(tags) AS t (tag) GROUP BY tag',
    collection: 'orders',
    pipeline: [{ $unwind: '$tags' }, { $group: { _id: '$tags', n: count } }],
    cypher: 'MATCH (o:orders) UNWIND o.tags AS tag RETURN tag, count(*)',
  },
  'a lookup, then a group': {
    sql: 'SELECT c.city, sum(o.qty) FROM orders o JOIN customers c ON c.id = o.customer GROUP BY c.city',
    collection: 'orders',
    pipeline: [...customer, { $group: { _id: '$c.city', qty: { $sum: '$qty' } } }],
    cypher: 'MATCH (o:orders)-[:placed_by]->(c:customers) RETURN c.city, sum(o.qty)',
  },
  'two hops': {
    sql: `SELECT r.city, count(*) FROM orders o JOIN customers c ON c.id = o.customer JOIN customers r ON r.id = c.referrer
      WHERE o.qty = 1 GROUP BY r.city`,
    collection: 'orders',
    pipeline: [
      { $match: { qty: 1 } },
      ...customer,
      { $lookup: { from: 'customers', localField: 'c.referrer', foreignField: 'id', as: 'r' } },
      { $unwind: '$r' },
      { $group: { _id: '$r.city', n: count } },
    ],
    cypher:
      'MATCH (o:orders {qty: 1})-[:placed_by]->(:customers)-[:referred_by]->(r:customers) RETURN r.city, count(*)',
  },
  'an optional match': {
    sql: "SELECT c.id, count(o.id) FROM customers c LEFT JOIN orders o ON o.customer = c.id WHERE c.city = 'city 3' GROUP BY c.id",
    collection: 'customers',
    pipeline: [
      { $match: { city: 'city 3' } },
      { $lookup: { from: 'orders', localField: 'id', foreignField: 'customer', as: 'o' } },
      { $project: { _id: 0, id: 1, n: { $size: '$o' } } },
    ],
    cypher: "MATCH (c:customers {city: 'city 3'}) OPTIONAL MATCH (o:orders)-[:placed_by]->(c) RETURN c.id, count(o)",
  },
  'not exists': {
    sql: 'SELECT count(*) FROM customers c WHERE NOT EXISTS (SELECT 1 FROM orders o WHERE o.customer = c.id)',
    collection: 'customers',
    pipeline: [
      { $lookup: { from: 'orders', localField: 'id', foreignField: 'customer', as: 'o' } },
      { $match: { o: { $size: 0 } } },
      { $count: 'n' },
    ],
    cypher: 'MATCH (c:customers) WHERE NOT EXISTS { (:orders)-[:placed_by]->(c) } RETURN count(*)',
  },
  reach: {
    sql: `WITH RECURSIVE below (id) AS (SELECT id FROM customers WHERE referrer = 1
      UNION SELECT c.id FROM customers c JOIN below b ON c.referrer = b.id) SELECT count(*) FROM below`,
    collection: 'customers',
    pipeline: [
      { $match: { id: 1 } },
      {
        $graphLookup: {
          from: 'customers',
          startWith: '$id',
          connectFromField: 'id',
          connectToField: 'referrer',
          as: 'r',
        },
      },
      { $project: { _id: 0, n: { $size: '$r' } } },
    ],
    cypher: 'MATCH (:customers {id: 1})<-[:referred_by*]-(c) RETURN count(DISTINCT c)',
  },
};

export type Shop = Record<Question['collection'], Record<string, unknown>[]>;

/** A tenth of the customers have no orders. */
export function shopOf(orders: number): Shop {
  const customers = orders / 10;
  return {
    customers: Array.from({ length: customers }, (_, id) => ({
      id,
      city: `city ${id % 20}`,
      referrer: Math.floor(id / 3),
    })),
    orders: Array.from({ length: orders }, (_, id) => ({
      id,
      customer: (id * 7919) % (customers * 0.9),
      status: ['open', 'paid', 'sent', 'returned'][id % 4],
      qty: 1 + (id % 7),
      total: ((id * 31) % 1000) + 0.5,
      placed: new Date(Date.UTC(2020, 0, 1 + (id % 2000))),
      tags: [`tag ${id % 5}`, `tag ${5 + (id % 11)}`],
    })),
  };
}
