-- A small video shop. The rows follow from the numbers, so that every run has the same ones.
CREATE TABLE film (
  film_id int PRIMARY KEY, title varchar(60) NOT NULL, description text, release_year smallint, rate numeric(4, 2) NOT NULL,
  length smallint, rating text, features text[], language char(10), details jsonb, updated timestamptz
);
INSERT INTO film
SELECT n, upper((ARRAY['Amber', 'Bright', 'Cold', 'Dusty', 'Empty'])[1 + n % 5] || ' ' || (ARRAY['Harbour', 'Island', 'Jungle'])[1 + n % 3]) || ' ' || n,
  CASE WHEN n % 11 > 0 THEN 'A ' || (ARRAY['sad', 'witty', 'long'])[1 + n % 3] || ' story of a ' || (ARRAY['Cat', 'Pilot', 'Monk', 'Robot'])[1 + n % 4] || ' in Oslo' END,
  2000 + n % 7, 0.99 + 2 * (n % 3), CASE WHEN n % 13 > 0 THEN 46 + n * 37 % 140 END, (ARRAY['G', 'PG', 'PG-13', 'R'])[1 + n * n % 7 % 4],
  (ARRAY['Trailers', 'Commentaries', 'Deleted Scenes'])[1 + n % 2 : n % 4], 'English',
  jsonb_build_object('stars', n % 12, 'studio', jsonb_build_object('name', 'S' || n % 3), 'tags', to_jsonb((ARRAY['new', 'cult'])[1 : n % 3])),
  timestamptz '2022-09-10 16:46:03.905795Z' + n * interval '7 hours'
FROM generate_series(1, 40) n;

CREATE TABLE customer (customer_id int PRIMARY KEY, token uuid, first_name text, last_name text, email text, active boolean, joined date);
INSERT INTO customer
SELECT n, md5(n::text)::uuid, (ARRAY['MARY', 'JON', 'ÅSA', 'LI'])[1 + n % 4], (ARRAY['SMITH', 'O''NEIL', 'BERG'])[1 + n % 3],
  CASE WHEN n <> 5 THEN 'user_' || n || '@' || (ARRAY['example.org', 'example.com'])[1 + n % 2] END, n % 5 > 0, date '2022-01-31' + n * 9
FROM generate_series(1, 12) n;

CREATE TABLE rental (
  rental_id int PRIMARY KEY, film_id int REFERENCES film, customer_id int REFERENCES customer, rented timestamptz NOT NULL,
  returned timestamptz, amount numeric(5, 2)
);
INSERT INTO rental
SELECT n, 1 + n * 7 % 37, 1 + n * n % 11, at, CASE WHEN n % 9 > 0 THEN at + (n * 997 % 12000) * interval '1 minute' END, 0.99 + n * 5 % 8
FROM generate_series(1, 150) n, LATERAL (SELECT timestamptz '2022-02-14 15:16:03Z' + n * interval '19 hours 7 minutes') t (at);
ANALYZE;
