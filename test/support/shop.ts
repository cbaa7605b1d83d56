import { shellText } from '@trivium/documents';
import type { PrismClient } from '@trivium/prism-client';
import { Decimal, type Document, documentOf, TimestampValue, untypedDouble, type Value } from '@trivium/values';
import type { Choices } from './differential/choices';

/** Two small tables with NULLs, ties and NaN, for the generated MQL and Cypher on tables. */
export interface Shop {
  readonly customers: readonly Document[];
  readonly orders: readonly Document[];
}

const TABLES = `DROP TABLE IF EXISTS orders; DROP TABLE IF EXISTS customers;
  CREATE TABLE customers (id INT PRIMARY KEY, name TEXT NOT NULL, city TEXT, score DOUBLE, vip BOOLEAN, boss INT, tags TEXT ARRAY,
    CONSTRAINT reports_to FOREIGN KEY (boss) REFERENCES customers (id));
  CREATE TABLE orders (id INT PRIMARY KEY, customer INT, qty INT NOT NULL, total DECIMAL(8, 2), placed TIMESTAMP, city TEXT,
    CONSTRAINT placed_by FOREIGN KEY (customer) REFERENCES customers (id));
  CREATE INDEX by_boss ON customers (boss)`;

export function shopRows(random: Choices): Shop {
  const orNull = (value: Value) => (random.oneIn(5) ? null : value);
  const city = () => orNull(random.pick(['Oslo', 'Oslo', 'Ås', 'bergen', '', 'İzmir', 'oſlo\n', 'ΟΔΟΣ']));
  const customers = random.some(8, 8, (index) =>
    documentOf({
      id: index + 1,
      name: random.pick(['Ann', 'ann', 'Bo', 'Émile']),
      city: city(),
      score: orNull(untypedDouble(random.pick([0, 1.5, -2.25, 3, 3, 7.75, NaN]))),
      vip: orNull(random.oneIn(2)),
      boss: orNull(1 + random.below(random.oneIn(2) ? 8 : index + 1)),
      tags: orNull(random.some(0, 3, () => random.pick(['a', 'b', 'Oslo']))),
    }),
  );
  const orders = random.some(20, 20, (index) =>
    documentOf({
      id: index + 1,
      customer: orNull(1 + random.below(6)),
      qty: random.below(5),
      total: orNull(Decimal.parse(random.pick(['0.00', '7.50', '10.00', '12.50', '99.99', '-3.10']))),
      placed: orNull(
        TimestampValue.ofMillis(Date.UTC(2023, 11, 29) + random.below(12) * 9 * 3_600_000 * random.pick([1, 20])),
      ),
      city: city(),
    }),
  );
  return { customers, orders };
}

export async function loadShop(client: PrismClient, namespace: string, shop: Shop): Promise<void> {
  await client.sql(TABLES, { namespace });
  for (const [name, rows] of Object.entries(shop))
    await client.mongo(`db.${name}.insertMany(${shellText(rows)})`, { namespace });
}
