-- Each query gives the column names, the rows and their order that it gives in PostgreSQL. What follows ⇒ is its spelling there.
SELECT DISTINCT ON (customer_id) customer_id, rental_id, rented FROM rental ORDER BY customer_id, rented DESC;
SELECT DISTINCT ON (rating, rate) title FROM film ORDER BY rating, rate, length DESC NULLS LAST, film_id LIMIT 5;
SELECT count(*) FROM (SELECT DISTINCT ON (date_trunc('month', rented)) * FROM rental) firsts;
SELECT DISTINCT ON (1) f.rating, c.last_name, count(*) FROM rental JOIN film f USING (film_id) JOIN customer c USING (customer_id) GROUP BY 1, 2 ORDER BY 1, 3 DESC, 2;
SELECT rate FROM film ORDER BY rate DESC FETCH FIRST 2 ROWS WITH TIES;
SELECT rating FROM film ORDER BY rating OFFSET 3 FETCH NEXT 9 ROWS WITH TIES;
SELECT film_id, rank() OVER (PARTITION BY rating ORDER BY length, film_id) AS place FROM film QUALIFY place = 2 ORDER BY 1
  ⇒ SELECT * FROM (SELECT film_id, rank() OVER (PARTITION BY rating ORDER BY length, film_id) AS place FROM film) f WHERE place = 2 ORDER BY 1;
SELECT rating, rate > 1 AS dear, 1 AS one, max(length) FROM film GROUP BY ALL ORDER BY 1, 2
  ⇒ SELECT rating, rate > 1 AS dear, 1 AS one, max(length) FROM film GROUP BY 1, 2 ORDER BY 1, 2;
SELECT count(*) FROM film TABLESAMPLE BERNOULLI (100), rental r TABLESAMPLE SYSTEM (0) REPEATABLE (1);
SELECT count(*) BETWEEN 40 AND 110 AS half FROM rental TABLESAMPLE BERNOULLI (50);
SELECT count(*) FROM (SELECT rental_id FROM rental TABLESAMPLE BERNOULLI (30) REPEATABLE (7) EXCEPT SELECT rental_id FROM rental TABLESAMPLE BERNOULLI (30) REPEATABLE (7)) d;
WITH spent AS MATERIALIZED (SELECT customer_id, sum(amount) AS total FROM rental GROUP BY 1), best AS NOT MATERIALIZED (SELECT max(total) FROM spent) SELECT customer_id FROM spent, best WHERE total = max;
-- Sets
SELECT unnest(features) AS feature, count(*) FROM film GROUP BY 1 ORDER BY 2 DESC, 1;
SELECT lower(unnest(features)), sum(rate) FROM film GROUP BY lower(unnest(features)) ORDER BY 1;
SELECT DISTINCT unnest(features) FROM film ORDER BY 1;
SELECT film_id, unnest(features), generate_series(1, 2) FROM film WHERE film_id < 4 ORDER BY 1, 2, 3;
SELECT rating, unnest(array_agg(DISTINCT rate)) FROM film GROUP BY rating ORDER BY 1, 2;
SELECT unnest(string_to_array(unnest(features), ' ')) AS word FROM film WHERE film_id = 3 ORDER BY 1;
SELECT generate_series(1, 7, 3);
SELECT n, n ^ 2 FROM generate_series(3, 1, -1) n;
SELECT count(*), sum(i) FROM generate_series(1, 2000000) AS g(i);
SELECT d::date, count(r.rental_id) FROM generate_series('2022-02-13'::date, '2022-02-18', '1 day') d LEFT JOIN rental r ON r.rented::date = d::date GROUP BY 1 ORDER BY 1;
SELECT m FROM generate_series((SELECT date_trunc('month', min(rented)) FROM rental), (SELECT max(rented) FROM rental), interval '1 month') m ORDER BY m;
SELECT word, count(*) FROM film, regexp_split_to_table(lower(description), '\s+') AS word GROUP BY word ORDER BY 2 DESC, 1 LIMIT 5;
SELECT film_id, (regexp_matches(description, 'of a (\w+)'))[1] FROM film WHERE film_id BETWEEN 9 AND 12 ORDER BY 1;
SELECT f.film_id, x.* FROM film f LEFT JOIN LATERAL unnest(f.features) WITH ORDINALITY x ON true WHERE film_id < 5 ORDER BY 1, 3;
SELECT * FROM pg_catalog.unnest(ARRAY[1, 2]), pg_catalog.upper('a') ORDER BY 1;
-- JSON
SELECT details->'studio'->>'name' AS studio, round(avg((details->>'stars')::int), 2) FROM film GROUP BY 1 ORDER BY 1;
SELECT DISTINCT details->'stars' AS stars FROM film ORDER BY 1 DESC LIMIT 4;
SELECT film_id FROM film WHERE details @> '{"tags": ["cult"]}' AND details->'stars' > '7' AND details ? 'studio' ORDER BY 1;
SELECT tag, count(*) FROM film, jsonb_array_elements_text(details->'tags') tag GROUP BY 1 ORDER BY 1;
SELECT e.value, e #>> '{}' FROM film, jsonb_array_elements(details->'tags') e WHERE film_id = 2 ORDER BY 1;
SELECT key, jsonb_typeof(value) FROM film, jsonb_each(details) WHERE film_id = 1 ORDER BY key;
SELECT row_to_json(c), to_jsonb(c.*) - 'token' FROM customer c WHERE customer_id IN (2, 5) ORDER BY customer_id;
SELECT json_agg(t ORDER BY rating) FROM (SELECT rating, count(*) AS films FROM film GROUP BY 1) t;
SELECT c.customer_id, count(r), coalesce(jsonb_agg(r.rental_id ORDER BY r.rental_id) FILTER (WHERE r.rental_id < 20), '[]') FROM customer c LEFT JOIN rental r USING (customer_id) GROUP BY 1 ORDER BY 1;
SELECT jsonb_object_agg(rating, n) FROM (SELECT rating, count(*) n FROM film GROUP BY 1) t;
-- Times
SELECT to_char(rented, 'YYYY-MM') AS month, sum(amount), to_char(sum(amount), 'FM$9,990.00') FROM rental GROUP BY 1 ORDER BY 1;
SELECT extract(dow FROM rented), to_char(rented, 'FMDay'), count(*) FROM rental GROUP BY 1, 2 ORDER BY 1;
SELECT avg(returned - rented), max(returned - rented), justify_interval(sum(returned - rented)), round(avg(extract(epoch FROM returned - rented) / 86400), 4) FROM rental;
SELECT count(*) FROM rental r JOIN film f USING (film_id) WHERE returned > rented + f.release_year % 7 * interval '1 day' OR returned - rented > (f.film_id || ' days')::interval;
SELECT rental_id, rented - lag(rented) OVER (PARTITION BY customer_id ORDER BY rented) AS gap FROM rental ORDER BY 2 DESC NULLS LAST, 1 LIMIT 3;
SELECT age(date '2024-03-01', joined), extract(year FROM age(timestamp '2030-01-01', joined))::int, joined + interval '1 month', joined - '2022-01-01' FROM customer ORDER BY customer_id LIMIT 3;
SELECT (rented AT TIME ZONE 'America/Los_Angeles')::date, count(*) FROM rental WHERE rented BETWEEN '2022-03-12' AND '2022-03-16' GROUP BY 1 ORDER BY 1;
SELECT rental_id, sum(amount) OVER (ORDER BY rented RANGE BETWEEN interval '2 days' PRECEDING AND CURRENT ROW) FROM rental ORDER BY 1 LIMIT 5;
SELECT count(*) FROM rental WHERE rented < now() - interval '30 days' AND rented < 'today' AND rented::date < current_date AND age(rented) > '1 year';
SELECT timestamp with time zone '2022-06-01 12:00+02', timestamp '2022-06-01 12:00+02', double precision '1.5', interval '1 year 2 months' * 2, time '10:30' + interval '90 min', date 'March 3, 2022';
SELECT date_trunc('quarter', rented)::date, date_part('week', min(rented)), count(DISTINCT customer_id) FROM rental GROUP BY 1 ORDER BY 1;
-- Numbers, text and names
SELECT rating, round(100 * count(*) / sum(count(*)) OVER (), 2) AS share, round(avg(length), 3), avg(rate)::numeric(6, 3), sum(rate)::int FROM film GROUP BY rating ORDER BY rating;
SELECT width_bucket(length, 40, 200, 4) AS bucket, count(*), mode() WITHIN GROUP (ORDER BY rating), percentile_cont(ARRAY[0.25, 0.5]) WITHIN GROUP (ORDER BY length) FROM film GROUP BY 1 ORDER BY 1;
SELECT round(stddev(length)::numeric, 3), round(corr(length, rate)::numeric, 4), round(variance(rate), 2), round(sqrt(sum(rate)), 3), round(power(avg(rate), 2), 2) FROM film;
SELECT film_id, round(avg(length) OVER (ORDER BY film_id ROWS 2 PRECEDING), 1), ntile(3) OVER (ORDER BY film_id) FROM film ORDER BY 1 LIMIT 15;
SELECT initcap(first_name || ' ' || last_name), split_part(email, '@', 2), substring(email FROM '@(.*)\.'), format('%s <%s>', last_name, email), E'a\tb\u00e9\'', $x$it's $$ $x$ FROM customer ORDER BY customer_id LIMIT 5;
SELECT count(*) FROM customer WHERE email LIKE 'user\_1%' OR last_name ILIKE ANY (ARRAY['o''%']) OR first_name ~* '^å' OR email ISNULL;
SELECT rating, string_agg(DISTINCT title, ', ' ORDER BY title) FILTER (WHERE film_id < 9), array_agg(DISTINCT release_year), string_agg(DISTINCT language, '') FROM film GROUP BY 1 ORDER BY 1;
SELECT title FROM film WHERE 'Trailers' = ANY (features) AND features && '{Commentaries}' AND language = 'English' AND language ~ 'h +$' ORDER BY title COLLATE "C" LIMIT 3;
SELECT film_id, features[1], features[2:], array_length(features, 1), cardinality(features), array_to_string(features, '|'), features || 'x'::text FROM film WHERE film_id < 5 ORDER BY 1;
SELECT customer_id, token FROM customer WHERE token = 'C4CA4238-A0B9-2382-0DCC-509A6F75849B' OR token IN ('c81e728d9d4c2f636f067f89cc14862c'::uuid) ORDER BY token;
SELECT 1, true, 'a', 1::int8, Title, Rate AS Price, "rate" AS "Price", CASE WHEN true THEN 1 END, coalesce(length, 0), nullif(1, 2), trim(title), ARRAY[1], (SELECT max(amount) FROM rental), EXISTS (SELECT 1), rate::float8, -rate FROM Film WHERE film_id = 1;
SELECT * FROM (VALUES (1, 'a'), (2, 'b')) v /* a /* nested */ comment */ ORDER BY column1 DESC;
SELECT coalesce(rating, 'all'), grouping(rating), count(*) FROM film GROUP BY ROLLUP (rating) ORDER BY count DESC, 1;
WITH RECURSIVE days(d) AS (SELECT date '2022-02-27' UNION ALL SELECT d + 1 FROM days WHERE d < '2022-03-02') SELECT d FROM days ORDER BY 1;
SELECT 7 / 2, 7 % -2, 2 ^ 10, 4.5::int, 2.5::float8::int, '12'::int2, 1 < 2 AND NOT 1 > 2, 'yes'::bool, 5::text || 'a', current_setting('TimeZone'), current_setting('nothing.here', true);
SELECT r.* FROM film, jsonb_to_record(details) AS r(stars int, studio jsonb, absent text) ORDER BY film_id LIMIT 5;
SELECT a, b + 1 AS c FROM json_to_recordset('[{"a": "x", "b": "2024-02-29"}, {"a": 1}]') x(a text, b date) ORDER BY a;
TABLE customer ORDER BY customer_id LIMIT 2;
SELECT film_id FROM film f WHERE NOT EXISTS (SELECT FROM rental WHERE film_id = f.film_id) ORDER BY 1;
