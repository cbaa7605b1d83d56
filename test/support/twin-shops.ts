import { queryPostgres } from './postgres';
import type { Trivium } from './trivium';

const SHOP = String.raw`
  CREATE TABLE customers (id int PRIMARY KEY, name varchar(40) NOT NULL, city text DEFAULT 'Oslo', code char(3) UNIQUE);
  CREATE TABLE orders (id bigint PRIMARY KEY, customer_id int NOT NULL REFERENCES customers ON DELETE CASCADE,
    total numeric(10, 2), placed date);
  CREATE INDEX by_customer ON orders (customer_id, placed);
  CREATE TABLE notes (id serial PRIMARY KEY, body text, seen timestamptz DEFAULT now());
  CREATE TABLE kinds (id int PRIMARY KEY, flag boolean, small smallint, big bigint, single real, twice double precision,
    money numeric(12, 3), free numeric, words text, bytes bytea, day date, alarm time, wall timestamp, instant timestamptz,
    span interval, key uuid, loose json, tight jsonb, numbers int[], texts text[], grid double precision[]);
  CREATE VIEW spending AS SELECT customer_id, sum(total) AS spent FROM orders GROUP BY customer_id;
  COMMENT ON TABLE customers IS 'Who buys';
  COMMENT ON COLUMN customers.city IS 'Where they''re billed';
  INSERT INTO customers VALUES (1, 'Åse', 'Oslo', 'ase'), (2, 'Bo "B", Jr.', NULL, 'bob'), (3, 'Cy', 'Lima', NULL);
  INSERT INTO orders SELECT n, 1 + n % 3, n * 1.25, DATE '2025-01-01' + n FROM generate_series(1, 300) n;
  INSERT INTO kinds VALUES
    (1, true, -32768, 9223372036854775807, 0.1, 1e100, -0.005, 123456789012345678901234567890.000000001, E'tab\t"q",\\N\n😀', '\x00ff',
      '1969-07-20', '23:59:59.999999', '2024-02-29 12:00:00.12', '2024-07-01 00:00:00+02', '1 year 2 mons -3 days 04:05:06.7',
      '0b6f1c1e-7a52-4d0e-9c11-5a1f00000001', '{"b": 1,  "a": [null]}', '{"b": 1.50, "a": "é"}', '{1,NULL,-3}', '{"a b","",NULL,"x\"y"}', '{{1.5,2},{3,1e-7}}'),
    (2, false, 0, -9007199254740993, 3.4e38, -0.00001234, 0, 0.00010, '', '', '0001-01-01', '00:00', '1899-12-31 23:59:59.000001',
      '1970-01-01 00:00:00Z', '0', '00000000-0000-0000-0000-000000000000', '[]', 'null', '{}', '{}', '{}');
  INSERT INTO kinds (id) VALUES (3)`;

/**
 * Makes the same shop twice: as the source `shop`, and as the schema `shop` of a database, whose URL it gives. Whatever
 * a client does to one through the door, it can do to the other directly.
 */
export async function openTwinShops(trivium: Trivium): Promise<string> {
  const [sourceUrl, directUrl] = [await trivium.databaseUrl('shop'), await trivium.databaseUrl('direct')];
  await queryPostgres(sourceUrl, SHOP);
  await queryPostgres(
    directUrl,
    `ALTER DATABASE direct SET timezone = 'UTC'; CREATE SCHEMA shop; SET search_path = shop; ${SHOP}`,
  );
  await trivium.client.sql(`CREATE SOURCE shop TYPE 'postgres' OPTIONS (url '${sourceUrl}')`);
  return directUrl;
}
