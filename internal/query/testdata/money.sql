-- 60,000 payments of 60 shops, with a column for each kind of value that misleads a sample. They come
-- from hashes, so they are the same on every server.
CREATE FUNCTION pg_temp.uniform(id int, salt int) RETURNS float8
    RETURN ((hashint4extended(id, salt) & 1073741823) + 0.5) / 1073741824;

CREATE TABLE payments AS
SELECT id, shop, floor(100 * pg_temp.uniform(id, 1))::int AS day, 'c' || floor(40 * pg_temp.uniform(id, 2)) AS channel,
       pg_temp.uniform(id, 3) < 0.01 AS refunded,
       (u ^ (-1 / 1.1))::numeric(14, 2) AS pareto,
       exp(3 + 1.5 * z)::numeric(14, 2) AS lognormal,
       CASE WHEN pg_temp.uniform(id, 4) < 0.02 THEN round(10 ^ (1 + 6 * u)) ELSE 0 END::int AS repair,
       CASE WHEN id % 997 = 0 THEN 5009 ELSE 10 END AS list_price,
       CASE WHEN id % 991 <> 0 THEN 1 END AS nearly_always,
       1 + floor(5 * pg_temp.uniform(id, 5))::int AS items,
       3 * shop AS fee,
       (exp(z / 2) * 10 ^ (shop % 4))::numeric(14, 2) AS local
FROM generate_series(1, 60000) AS id,
     LATERAL (SELECT id % 60 AS shop, pg_temp.uniform(id, 6) AS u,
                     sqrt(-2 * ln(pg_temp.uniform(id, 7))) * cos(2 * pi() * pg_temp.uniform(id, 8)) AS z) AS drawn;
ALTER TABLE payments ADD PRIMARY KEY (id);
ANALYZE payments;
