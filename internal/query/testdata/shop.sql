-- A skewed table with NULLs in every column but its key, a dimension, and a one-to-many table.
-- Floats are multiples of 1/4, so their sums do not depend on the order of adding.
CREATE FUNCTION pick(key int, salt int, choices int) RETURNS int
LANGUAGE sql IMMUTABLE RETURN (hashint4extended(key, salt) & 2147483647) % choices;

CREATE TABLE products (product int PRIMARY KEY, category text, cost numeric(6,2));
INSERT INTO products
SELECT n, (ARRAY['tools', 'toys', 'food', NULL])[1 + n % 4], nullif(n % 9, 0) * 1.25 FROM generate_series(1, 14) AS n;

CREATE TABLE tags (product int, tag text, rank int);
INSERT INTO tags SELECT n, 'tag ' || k % 3, k FROM generate_series(1, 12) AS n, generate_series(1, n % 6) AS k;

CREATE TABLE sales (
    id int PRIMARY KEY, region text, channel smallint, product int, day date, paid boolean,
    qty int, big bigint, price numeric(10,2), share numeric, weight float8, light real, wait interval, "Odd ""Name""" int
);
INSERT INTO sales
SELECT n,
       CASE WHEN pick(n, 1, 100) < 60 THEN 'north' WHEN pick(n, 1, 100) < 85 THEN 'south'
            WHEN pick(n, 1, 100) < 95 THEN 'o''east' END,
       nullif(pick(n, 2, 16) % 7 % 4, 3),
       nullif(pick(n, 3, 13), 0) + (pick(n, 4, 40) = 0)::int * 50,
       date '2024-01-01' + nullif(pick(n, 5, 120), 7),
       CASE WHEN pick(n, 6, 10) > 0 THEN pick(n, 7, 3) > 0 END,
       nullif(pick(n, 8, 24), 23) - 3,
       1234567890123456 + nullif(pick(n, 9, 50), 0) * 1001,
       nullif(pick(n, 10, 9000), 0) * 0.01 + CASE WHEN pick(n, 1, 100) < 60 THEN 0 ELSE 200 END,
       round(nullif(pick(n, 11, 30), 0) / 7.0, pick(n, 12, 4)),
       nullif(pick(n, 13, 400), 0) / 4.0,
       nullif(pick(n, 14, 40), 0) / 4.0,
       nullif(pick(n, 15, 90), 0) * interval '1 minute',
       CASE WHEN pick(n, 1, 100) < 85 THEN pick(n, 16, 5) END
FROM generate_series(1, current_setting('shop.rows')::int) AS n;

ANALYZE products, tags, sales;
