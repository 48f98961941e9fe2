-- A line that starts with "-- from" says what the queries below it read: any of totals, sample and table.
-- from sample, totals
SELECT region, max(qty), percentile_cont(0.5) WITHIN GROUP (ORDER BY weight) FROM sales GROUP BY 1
SELECT max(price), avg(qty * weight), count(*), min(day) FROM sales
SELECT max(price), avg(qty * weight), count(*) FROM sales WHERE region = 'nowhere'
SELECT region, channel, count(DISTINCT paid), sum(qty) FILTER (WHERE price > 50), sum(price) FROM sales GROUP BY 1, 2
SELECT region, channel, grouping(region, channel), max(qty), stddev(qty * price) FROM sales GROUP BY CUBE (1, 2)
SELECT region, count(DISTINCT id), avg(wait) FROM sales GROUP BY GROUPING SETS ((region), (), (region))
SELECT a, b, max(qty), avg(wait) FROM (SELECT upper(region) AS a, upper(region) AS b, * FROM sales) AS s GROUP BY ROLLUP (a, b)
SELECT date_trunc('month', day), max(weight) - percentile_disc(0.5) WITHIN GROUP (ORDER BY weight) FROM sales GROUP BY 1
SELECT ARRAY[channel], nullif(ARRAY[region], '{north}'), max(qty), corr(qty, price) FROM sales GROUP BY 1, 2
SELECT grade, label, max(qty), avg(qty * weight) FROM sales GROUP BY 1, 2
SELECT region, string_agg(DISTINCT channel::text, ',' ORDER BY channel::text) FILTER (WHERE paid), avg(wait) FROM sales GROUP BY 1
SELECT region, max(1 / channel) FILTER (WHERE channel > 0), avg(wait) FROM sales GROUP BY 1
SELECT region, max(qty) FROM sales GROUP BY 1 HAVING avg(qty * weight) > 380 ORDER BY sum(qty * weight) DESC LIMIT 2
SELECT region, sum(max(qty)) OVER (ORDER BY region), sum(qty * price) / max(price), count(*) OVER () FROM sales GROUP BY 1
SELECT category, max(price), max(cost), sum(qty * weight) FROM sales JOIN products USING (product) GROUP BY 1
SELECT tag, count(*), min(rank), sum(qty * weight) FROM sales JOIN tags USING (product) GROUP BY 1
SELECT p.product, p.category, max(qty), avg(wait) FROM sales JOIN products AS p USING (product) GROUP BY p.product
WITH s AS (SELECT region, max(qty) AS top, avg(qty * weight) AS mean FROM sales GROUP BY 1) SELECT region, mean / top FROM s WHERE top > 3
SELECT channel, percentile_cont(ARRAY[0.25, 0.5]) WITHIN GROUP (ORDER BY qty), max(qty), sum_error(qty * weight) FROM sales GROUP BY 1
SELECT sum(qty * weight) / (SELECT max(qty) FROM sales) FROM sales
SELECT source, max(qty), sum(qty * price) FROM movements GROUP BY 1
SELECT region, sum(price) / count(DISTINCT big), max(qty), avg(qty * weight) FROM sales GROUP BY ROLLUP (1)
SELECT channel, count(DISTINCT big) FILTER (WHERE qty > 3), count(*) FROM sales GROUP BY 1 HAVING count(DISTINCT big) > 3 ORDER BY 2 DESC, 1 LIMIT 2
SELECT (region, paid), max(qty), avg(wait) FROM sales GROUP BY 1
SELECT 'x', 3, region::xml::text, max(qty), avg(wait) FROM sales GROUP BY 1, 2, 3
SELECT generate_series(1, channel), max(qty), avg(wait) FROM sales GROUP BY 1
SELECT channel::text::xid, max(qty), avg(wait) FROM sales GROUP BY 1
SELECT channel::int::money, region COLLATE "C", max(qty), avg(wait) FROM sales GROUP BY 1, 2
-- from totals
SELECT region, max(qty) FILTER (WHERE product > 4), sum(price) FILTER (WHERE paid), count(*) FROM sales GROUP BY ROLLUP (1)
SELECT count(DISTINCT product), count(DISTINCT day), count(DISTINCT grade) FROM sales
SELECT source, region, count(*), count(qty), sum(qty), avg(price), stddev(price), min(qty), max(price) FROM movements GROUP BY 1, 2
SELECT region, sum(qty), count(DISTINCT source), bool_or(source = 'old') FROM movements WHERE source <> 'sale' GROUP BY ROLLUP (1)
SELECT sum(x), avg(x), max(x) FROM (SELECT qty AS x FROM sales UNION ALL SELECT price FROM sales WHERE paid UNION ALL SELECT NULL) AS u
SELECT k, count(*) FROM (SELECT region AS k FROM sales UNION ALL SELECT channel::text FROM sales UNION ALL VALUES ('north'), ('new')) AS u GROUP BY 1
SELECT count(DISTINCT x) FROM (SELECT product AS x FROM sales UNION ALL SELECT product FROM tags) AS u
WITH u AS (SELECT day, qty FROM sales UNION ALL SELECT day + 1, -qty FROM sales) SELECT date_trunc('month', day), sum(qty) FROM u GROUP BY 1
SELECT category, sum(qty), count(*) FILTER (WHERE source = 'sale') FROM movements LEFT JOIN products USING (product) GROUP BY 1
SELECT n, sum(qty) FROM (SELECT 1 AS n, qty FROM sales UNION ALL SELECT 2, qty FROM movements UNION ALL SELECT 3, max(rank) FROM tags) AS u GROUP BY 1
SELECT count(*), sum(qty) FROM movements WHERE region = 'nowhere'
SELECT count(*) FROM (SELECT FROM sales UNION ALL SELECT FROM returns UNION ALL SELECT) AS u
SELECT c, count(*) FROM (SELECT region::char(5) AS c FROM sales UNION ALL SELECT region::char(7) FROM returns) AS u GROUP BY 1
SELECT r, count(*) FROM (SELECT (region, paid) AS r FROM sales UNION ALL SELECT (region, true) FROM returns) AS u GROUP BY 1
SELECT k, n, sum(qty) FROM (SELECT region AS k, qty FROM sales UNION ALL SELECT region, qty FROM returns) AS u, (SELECT 1 AS n UNION ALL SELECT 2) AS v GROUP BY 1, 2
SELECT cost, sum(qty) FROM (SELECT qty, (SELECT max(cost) FROM products AS p WHERE p.product = u.product) AS cost FROM movements AS u) AS s GROUP BY 1
-- from sample
SELECT region, part::float8 / whole FROM (SELECT region, count(*) FILTER (WHERE qty > 0) AS part, count(*) AS whole FROM sales GROUP BY 1) AS s
SELECT count(*) FILTER (WHERE qty > 0)::float8 / count(*) FROM sales
SELECT source, count(*), count(qty), sum(qty), avg(price), stddev(qty), corr(qty, price) FROM movements WHERE price > 20 GROUP BY 1
SELECT region, source, percentile_cont(0.5) WITHIN GROUP (ORDER BY qty), sum(qty * price) FROM movements WHERE qty > 0 GROUP BY CUBE (1, 2)
SELECT count(*), sum(price) FILTER (WHERE qty <> 0 AND 1 / qty = 0), avg(1 / qty) FILTER (WHERE qty <> 0) FROM movements WHERE price > 20
SELECT count(*), sum(qty) FROM movements WHERE price > 1e6
SELECT source, sum(qty * price) FROM movements WHERE source = 'old' GROUP BY 1
SELECT tag, avg(qty * price * rank), percentile_disc(0.5) WITHIN GROUP (ORDER BY qty) FROM movements JOIN tags USING (product) GROUP BY 1
SELECT k, sum(x * x) FROM (SELECT region AS k, qty AS x FROM sales UNION ALL SELECT NULL, weight FROM sales WHERE paid) AS u GROUP BY 1
SELECT d, avg(w) FROM (SELECT day AS d, wait AS w FROM sales UNION ALL SELECT '2024-01-01 12:00'::timestamp, '1 hour') AS u GROUP BY 1
SELECT c, sum(q * q) FROM (SELECT category AS c, qty AS q FROM sales JOIN products USING (product) UNION ALL SELECT tag, qty FROM returns, tags WHERE tags.product = returns.product) AS u GROUP BY 1
SELECT grade, label, sum(qty * weight) FROM (SELECT * FROM sales WHERE paid UNION ALL SELECT * FROM sales WHERE qty > 5) AS u GROUP BY 1, 2
SELECT x, sum(qty * qty) FROM (SELECT * FROM sales UNION ALL (SELECT * FROM archive ORDER BY id LIMIT 7)) AS u, LATERAL generate_series(1, channel) AS x GROUP BY 1
SELECT source, sum(qty * price) / sum(sum(qty * price)) OVER () FROM movements GROUP BY 1 HAVING avg(qty * price) IS NOT NULL ORDER BY 2 DESC LIMIT 2
-- from table
SELECT count(r) FROM (SELECT s AS r FROM returns AS s UNION ALL SELECT s FROM returns AS s) AS u
SELECT count(r) FROM (SELECT s.*::returns AS r FROM returns AS s UNION ALL SELECT NULL) AS u
SELECT region, max(qty * weight), avg(wait) FROM sales GROUP BY 1
SELECT count(DISTINCT id) FROM (SELECT id FROM sales UNION ALL SELECT id FROM sales) AS u
SELECT sum(qty) FROM (SELECT qty FROM sales UNION SELECT qty FROM returns) AS u
SELECT sum(qty) FROM (SELECT qty FROM sales UNION ALL SELECT qty FROM returns ORDER BY 1 LIMIT 9) AS u
SELECT sum(qty) FROM (SELECT qty FROM sales UNION ALL (SELECT qty FROM sales ORDER BY id LIMIT 9)) AS u
SELECT count(*) FROM products LEFT JOIN movements USING (product)
SELECT count(*) FROM movements JOIN sales USING (product, qty)
SELECT count(u) FROM (SELECT qty FROM sales UNION ALL SELECT qty FROM returns) AS u
SELECT count(*) FROM (SELECT label FROM sales UNION ALL SELECT region FROM returns) AS u WHERE label < 'a'
SELECT max(big) FROM (SELECT big FROM sales UNION ALL SELECT light FROM sales UNION ALL SELECT weight FROM sales) AS u
SELECT count(*) FROM (SELECT qty FROM sales UNION ALL SELECT rank FROM tags LEFT JOIN sales USING (product)) AS u WHERE qty > 1
