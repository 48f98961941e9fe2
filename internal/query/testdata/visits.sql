-- 24,000 visits to 200 shops over 60 days. Odd shops are dearer, and every fifth is open for only
-- half of the days. The values come from hashes, so they are the same on every server.
CREATE FUNCTION pg_temp.uniform(id int, salt int) RETURNS float8
    RETURN ((hashint4extended(id, salt) & 1073741823) + 0.5) / 1073741824;

CREATE TABLE visits (id int PRIMARY KEY, shop int, at timestamp, amount numeric(10, 2), items int, wait interval);
INSERT INTO visits
SELECT id, shop, timestamp '2024-01-01' + pg_temp.uniform(id, 1) * CASE WHEN shop % 5 = 0 THEN 30 ELSE 60 END * interval '1 day',
       (10 + 20 * (shop % 2)) * exp(sqrt(-2 * ln(pg_temp.uniform(id, 2))) * cos(2 * pi() * pg_temp.uniform(id, 3))),
       CASE WHEN pg_temp.uniform(id, 4) > 0.1 THEN 1 + floor(9 * pg_temp.uniform(id, 5)) END,
       floor(90 * pg_temp.uniform(id, 6)) * interval '1 minute'
FROM generate_series(1, 24000) AS id, LATERAL (SELECT floor(200 * pg_temp.uniform(id, 7) ^ 2)::int AS shop) AS drawn;
ANALYZE visits;
