-- 100 shops of very different sizes, and a column for each kind of long tail.
-- u and c are uniform on [0, 1), and z is standard normal.
SELECT setseed(0.17);

CREATE TABLE shapes AS
SELECT id, shop, day, floor(8 * c)::int AS channel,
       exp(3.5 + 1.5 * z)::numeric(14, 2) AS lognormal,
       (exp(3.5 + 1.2 * z) * CASE WHEN u < 0.001 THEN 200 ELSE 1 END)::numeric(14, 2) AS whales,
       ((1 - u) ^ (-1 / 1.1))::numeric(14, 2) AS pareto,
       CASE WHEN u < 0.05 THEN exp(6 + 2 * z) ELSE 0 END::numeric(14, 2) AS mostly_zero,
       (u < 0.001)::int AS rare_event,
       (exp(3 + 0.8 * z) * 10 ^ (shop % 4))::numeric(14, 2) AS currencies,
       exp(2 + z + day / 120.0)::numeric(14, 2) AS trend
FROM (SELECT id,
             floor(101 ^ random())::int AS shop,
             floor(365 * random())::int AS day,
             random() AS c,
             random() AS u,
             sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()) AS z
      FROM generate_series(1, 500000) AS id OFFSET 0) AS drawn;

ALTER TABLE shapes ADD PRIMARY KEY (id);
