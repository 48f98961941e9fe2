-- 200 shops of 200 sales each, with a column for each case of the named form.
SELECT setseed(0.12);
CREATE TABLE sales AS
SELECT id, id % 200 AS shop, floor(10 * random())::int AS till,
       exp(3 + 1.8 * z)::numeric(12, 2) AS amount,
       -exp(3 + 1.8 * z)::float8 AS refund,
       CASE WHEN random() < 0.03 THEN 500 ELSE 0 END AS fine,
       (10 + id % 200 / 10.0)::real AS fee,
       CASE WHEN id / 200 > 0 THEN 5 END AS tip,
       0 AS nothing
FROM (SELECT id, sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()) AS z FROM generate_series(0, 39999) AS id OFFSET 0) AS drawn;
ALTER TABLE sales ADD PRIMARY KEY (id);
ANALYZE sales;
