/** Trino is sent the same text, with its own names for the tables and its own way to unnest an array of rows. */
export const everydayQuestions: Readonly<Record<string, string>> = {
  'group by a column of the table': `SELECT c.region, count(*), sum(o.total)
    FROM mongo.orders o JOIN pg.customers c ON c.id = o.customer_id GROUP BY c.region`,
  'group by a field of the documents': `SELECT o.status, count(*), avg(o.total)
    FROM mongo.orders o JOIN pg.customers c ON c.id = o.customer_id WHERE c.segment = 'trade' GROUP BY o.status`,
  'best customers': `SELECT c.id, c.name, sum(o.total) AS spent
    FROM pg.customers c JOIN mongo.orders o ON o.customer_id = c.id WHERE o.status <> 'cancelled'
    GROUP BY c.id, c.name ORDER BY spent DESC, c.id LIMIT 10`,
  exists: `SELECT c.segment, count(*) FROM pg.customers c
    WHERE EXISTS (SELECT 1 FROM mongo.orders o WHERE o.customer_id = c.id AND o.status = 'returned') GROUP BY c.segment`,
  'not exists': `SELECT c.region, count(*) FROM pg.customers c
    WHERE NOT EXISTS (SELECT 1 FROM mongo.orders o WHERE o.customer_id = c.id) GROUP BY c.region`,
  'nested fields': `SELECT o.ship.country, c.segment, count(*)
    FROM mongo.orders o JOIN pg.customers c ON c.id = o.customer_id WHERE o.ship.express GROUP BY o.ship.country, c.segment`,
  'unnested array': `SELECT p.category, sum(l.quantity)
    FROM mongo.orders o CROSS JOIN UNNEST(o.lines) AS l JOIN pg.products p ON p.id = l.product_id GROUP BY p.category`,
  'revenue by product': `SELECT p.name, sum(l.quantity * p.price) AS revenue
    FROM mongo.orders o CROSS JOIN UNNEST(o.lines) AS l JOIN pg.products p ON p.id = l.product_id
    WHERE o.status <> 'cancelled' GROUP BY p.name ORDER BY revenue DESC, p.name LIMIT 10`,
  'latest for each key': `SELECT c.segment, latest.status, count(*)
    FROM (SELECT customer_id, status, row_number() OVER (PARTITION BY customer_id ORDER BY placed DESC) AS n FROM mongo.orders) latest
    JOIN pg.customers c ON c.id = latest.customer_id WHERE latest.n = 1 GROUP BY c.segment, latest.status`,
  'newest ten': `SELECT o.number, c.name, o.total
    FROM mongo.orders o JOIN pg.customers c ON c.id = o.customer_id ORDER BY o.placed DESC LIMIT 10`,
  'text search': `SELECT o.number, c.name
    FROM mongo.orders o JOIN pg.customers c ON c.id = o.customer_id WHERE lower(o.note) LIKE '%fragile%'`,
  'join on an inequality': `SELECT b.name, count(*)
    FROM mongo.orders o JOIN pg.bands b ON o.total >= b.low AND o.total < b.high GROUP BY b.name`,
  'one customer': `SELECT o.number, o.status, o.total
    FROM pg.customers c JOIN mongo.orders o ON o.customer_id = c.id WHERE c.name = 'Customer 1234'`,
  'one quarter by month': `SELECT extract(month FROM o.placed), c.segment, sum(o.total)
    FROM mongo.orders o JOIN pg.customers c ON c.id = o.customer_id
    WHERE o.placed >= TIMESTAMP '2025-07-01 00:00:00' AND o.placed < TIMESTAMP '2025-10-01 00:00:00' GROUP BY 1, 2`,
  'distinct buyers': `SELECT status, count(DISTINCT customer_id), max(total) FROM mongo.orders GROUP BY status`,
};
