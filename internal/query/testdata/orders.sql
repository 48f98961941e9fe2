-- 24,000 orders of 120 shops in 6 regions. The values come from hashes, so they are the same on every server.
CREATE FUNCTION pg_temp.uniform(id int, salt int) RETURNS float8
    RETURN ((hashint4extended(id, salt) & 1073741823) + 0.5) / 1073741824;

CREATE TABLE shops (shop int PRIMARY KEY, region text NOT NULL, opened date);
INSERT INTO shops SELECT shop, 'r' || shop % 6, date '2020-01-01' + shop FROM generate_series(1, 120) AS shop;

CREATE TABLE orders (
    id int PRIMARY KEY, shop int REFERENCES shops, kind int, hour int,
    items int, price numeric(10, 2), tail float8, local float8, wait interval, note text
);
INSERT INTO orders
SELECT id, shop, id / 120 % 2, floor(24 * pg_temp.uniform(id, 1)),
       CASE WHEN pg_temp.uniform(id, 2) > 0.1 THEN 1 + floor(9 * pg_temp.uniform(id, 3)) END,
       100 * pg_temp.uniform(id, 4),
       tail, tail * CASE WHEN shop % 2 = 0 THEN 1000 ELSE 1 END,
       floor(90 * pg_temp.uniform(id, 7)) * interval '1 minute', 'order ' || id
FROM generate_series(1, 24000) AS id,
     LATERAL (SELECT 1 + id % 120 AS shop,
                     exp(sqrt(-2 * ln(pg_temp.uniform(id, 5))) * cos(2 * pi() * pg_temp.uniform(id, 6))) AS tail) AS drawn;

-- A shop so small that every sample holds all of it.
INSERT INTO shops VALUES (0, 'r0', NULL);
INSERT INTO orders (id, shop, kind, hour, items, price, tail, local) VALUES (0, 0, 0, 3, 2, 9.99, 1, 1), (-1, 0, 0, 25, 5, 0.01, 2, 2);
ANALYZE shops, orders;
