-- Queries that the generator does not write, one to a line. A whole sample must give each one's
-- exact answer, or leave it unchanged.
SELECT count(*) FROM sales GROUP BY ()
SELECT count(*) FROM sales WHERE false GROUP BY ROLLUP (region)
SELECT count(*), sum(qty), avg(qty), stddev(qty) FROM sales WHERE region = 'west'
SELECT 1 FROM sales HAVING count(*) > 3
SELECT region FROM sales GROUP BY 1 ORDER BY sum(qty) DESC LIMIT 2
SELECT count(*) FROM sales GROUP BY (region, channel)
SELECT (region, channel), count(*) FROM sales GROUP BY 1
SELECT region, region, count(*), count(*) FROM sales GROUP BY region, region
SELECT region AS channel, count(*) FROM sales GROUP BY channel, region
SELECT -sum(qty) AS qty, region FROM sales GROUP BY region ORDER BY qty LIMIT 1
SELECT -sum(qty) AS qty, region FROM sales GROUP BY region ORDER BY sum(qty) LIMIT 1
SELECT sales.region, public.sales.channel, count(public.sales.qty) FROM public.sales GROUP BY region, sales.channel
SELECT id, region, sum(qty) FROM sales GROUP BY id
SELECT s.*, count(*) FROM sales s GROUP BY id
SELECT p.product, p.category, sum(qty) FROM sales JOIN products p USING (product) GROUP BY p.product
SELECT p.*, sum(qty) FROM sales JOIN products p USING (product) GROUP BY p.product
SELECT product, sum(qty) FROM sales LEFT JOIN products USING (product) GROUP BY product
SELECT count(p), count(p.*), count(s) FROM sales s LEFT JOIN products p USING (product)
SELECT count(*) FROM sales s WHERE s IS NOT NULL
SELECT sum(length(to_jsonb(s)::text)) FROM sales s
SELECT sum(length(t::text)) FROM (SELECT region, qty FROM sales) t
SELECT count(ctid), count(tableoid) FROM sales
SELECT tableoid::regclass, count(*) FROM sales GROUP BY 1
SELECT b, sum(a) FROM sales AS s (a, b) GROUP BY 1
SELECT region, sum(channel) FROM (SELECT qty, region FROM sales) AS t (channel, region) GROUP BY 1
SELECT region, sum(qty) FROM (SELECT channel AS region, -qty AS qty FROM sales) AS t GROUP BY 1
SELECT count(*) FROM (SELECT FROM sales) t
SELECT j.region, count(*) FROM (sales JOIN products USING (product)) AS j GROUP BY 1
SELECT u.product, count(*) FROM sales JOIN products USING (product) AS u GROUP BY 1
SELECT count(*) FROM sales NATURAL JOIN (SELECT 1 AS _gid, 2 AS _sf) t
SELECT sum(_sf), sum(_gid) FROM sales, (SELECT 7 AS _gid, 2 AS _sf) t
SELECT _k1, sum(_a1) FROM (SELECT region AS _k1, qty AS _a1 FROM sales) AS _groups GROUP BY 1
SELECT region AS _a1, count(*) AS _k1 FROM sales GROUP BY 1 ORDER BY _k1 DESC LIMIT 1
WITH _groups AS (SELECT 3 AS n), _rows AS (SELECT 4 AS n), _cells AS (SELECT 5 AS n), _strata AS (SELECT 6 AS n) SELECT count(*) + (SELECT n FROM _groups) FROM sales WHERE qty > (SELECT n FROM _rows) + (SELECT n FROM _cells) - (SELECT n FROM _strata)
SELECT sum(qty) AS a, avg(qty) AS a_error FROM sales
SELECT sum(qty) AS a23456789012345678901234567890123456789012345678901234567890123 FROM sales
SELECT region, 'x', NULL, 1.50, sum(1), sum(2.50), count(NULL), count('a'), avg(3) FROM sales GROUP BY 1
SELECT 'x' AS k, 7 AS n, count(*) FROM sales GROUP BY 1, 2
SELECT 2 AS k, count(*) FROM sales GROUP BY k
SELECT 1 AS k, region, count(*) FROM sales GROUP BY ROLLUP (k, region)
SELECT sum(qty) / count(*), sum(qty) % 7, sum(channel) / 2, sum(big) / 3, count(*) / 7 * 7 FROM sales
SELECT sum(big), avg(big), variance(big), stddev_pop(big) FROM sales
SELECT sum(big * 1000), sum(big::numeric * big), sum(big + 0.01) FROM sales
SELECT region, variance(weight + 1e9), avg(weight + 1e9) FROM sales GROUP BY 1
SELECT sum(price::money), count(price::money) FROM sales
SELECT region, sum(CASE WHEN id = 5 THEN 'NaN' ELSE weight END), avg(CASE WHEN id = 6 THEN 'Infinity' ELSE price END) FROM sales GROUP BY 1
SELECT region, variance(CASE WHEN id = 5 THEN 'Infinity' ELSE weight END) FROM sales GROUP BY 1
SELECT sum(100 / qty) FILTER (WHERE qty <> 0) FROM sales
SELECT sum(100 / qty) FROM sales WHERE qty <> 0
SELECT region, sum(100 / channel) FROM sales WHERE channel <> 0 GROUP BY 1
SELECT 100 / channel, count(*) FROM sales WHERE channel <> 0 AND qty > 0 GROUP BY 1
SELECT 100 / channel, count(*) FROM sales WHERE channel * qty <> 0 GROUP BY 1
SELECT channel, CASE WHEN sum(channel) <> 0 THEN count(*) / sum(channel) END FROM sales GROUP BY 1
SELECT channel, count(*) / sum(channel) FROM sales GROUP BY 1 HAVING sum(channel) <> 0
SELECT channel, CASE WHEN sum(channel) > 0 THEN ln(sum(channel)) END, sqrt(sum(channel)), power(sum(channel), 0.5), sum(channel) ^ 0 FROM sales GROUP BY 1
SELECT exp(avg(ln(price))), log(sum(price)), cbrt(sum(qty)), floor(avg(qty)), ceil(avg(qty)), trunc(avg(price), 1), sign(sum(qty)) FROM sales
SELECT to_char(sum(price), '999G999D99'), ARRAY[count(*), sum(qty)], ROW(count(*), 1), json_build_object('n', count(*)) FROM sales
SELECT sum(qty)::int, avg(price)::numeric(6,1), avg(qty)::smallint, CAST(count(*) AS text), count(*)::real FROM sales
SELECT count(*) * interval '1 hour', date '2024-01-01' + count(*)::int, extract(epoch FROM sum(wait)) FROM sales
SELECT count(*) IS NULL, sum(qty) BETWEEN 1 AND 5, count(*) IN (1, 200), nullif(count(*), 200), least(sum(qty), count(*)) FROM sales
SELECT CASE count(*) WHEN 200 THEN 'all' END, count(*) = ANY (SELECT 200) FROM sales
SELECT region, generate_series(1, 2), count(*) FROM sales GROUP BY 1
SELECT unnest(ARRAY[qty, channel]) AS v, count(*) FROM sales GROUP BY 1
SELECT v, sum(qty) FROM sales, unnest(ARRAY[1, 1, channel]) AS v GROUP BY 1
SELECT region, percentile_cont(ARRAY[0.9, 0.1]) WITHIN GROUP (ORDER BY qty DESC), (percentile_disc(ARRAY[0.5]) WITHIN GROUP (ORDER BY price))[1], percentile_disc(ARRAY[0.2, 0.7]) WITHIN GROUP (ORDER BY qty) FILTER (WHERE qty < 0) FROM sales GROUP BY 1
SELECT percentile_cont(ARRAY[0.1, 0.5, NULL]) WITHIN GROUP (ORDER BY qty), percentile_disc(ARRAY[0, 1]) WITHIN GROUP (ORDER BY qty) FROM sales
SELECT percentile_cont(0) WITHIN GROUP (ORDER BY qty), percentile_cont(1) WITHIN GROUP (ORDER BY qty), percentile_cont(NULL::float8) WITHIN GROUP (ORDER BY qty) FROM sales
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY region), percentile_disc(0.3) WITHIN GROUP (ORDER BY paid), percentile_cont(0.4) WITHIN GROUP (ORDER BY wait) FROM sales
SELECT percentile_disc(0.3) WITHIN GROUP (ORDER BY region COLLATE "C" DESC NULLS FIRST), percentile_disc(0.3) WITHIN GROUP (ORDER BY qty USING >) FROM sales
SELECT channel, percentile_cont(channel / 4.0) WITHIN GROUP (ORDER BY qty) FROM sales GROUP BY 1
SELECT percentile_disc(0.1) WITHIN GROUP (ORDER BY id), percentile_disc(0.07) WITHIN GROUP (ORDER BY id), percentile_disc(0.55) WITHIN GROUP (ORDER BY id) FROM sales
SELECT sum(qty ORDER BY id), count(ALL qty), pg_catalog.sum(qty), "avg"(qty) FROM sales
SELECT DISTINCT count(*) > 10 FROM sales GROUP BY region
SELECT DISTINCT channel, count(*) * 0 FROM sales GROUP BY region, channel
SELECT DISTINCT ON (region) region, channel, count(*) FROM sales GROUP BY 1, 2 ORDER BY region, count(*) DESC, channel
SELECT region, count(*) / 100 AS n FROM sales GROUP BY 1 ORDER BY n FETCH FIRST 1 ROW WITH TIES
SELECT region, channel, count(*) FROM sales GROUP BY DISTINCT ROLLUP (region), ROLLUP (region, channel)
SELECT region, channel, count(*) FROM sales GROUP BY ROLLUP (region), ROLLUP (region, channel)
SELECT region, channel, paid, grouping(paid, region), sum(qty) FROM sales GROUP BY region, CUBE ((channel, paid))
SELECT count(*) FROM sales WHERE false GROUP BY GROUPING SETS ((), (), (region))
SELECT channel, sum(channel), coalesce(channel, -1) FROM sales GROUP BY ROLLUP (channel) HAVING grouping(channel) = 1 OR channel > 0
SELECT region, sum(count(*)) OVER w, lag(sum(qty), 1, 0) OVER w, first_value(avg(qty)) OVER (w ROWS 1 PRECEDING) FROM sales GROUP BY 1 WINDOW w AS (ORDER BY region)
SELECT region, sum(count(*)) FILTER (WHERE region > 'o') OVER (), max(sum(qty)) OVER (), ntile(2) OVER (ORDER BY region) FROM sales GROUP BY 1
SELECT id, sum(qty) OVER (ORDER BY id) FROM sales
SELECT region, (SELECT count(*) FROM tags WHERE tag > region), count(*) FROM sales GROUP BY 1
SELECT product, count(*) FROM sales s GROUP BY 1 HAVING count(*) > (SELECT 3 * count(*) FROM tags WHERE tags.product = s.product)
SELECT region, count(*) FROM sales GROUP BY 1 HAVING sum(qty) > (SELECT sum(qty) / 5 FROM sales)
SELECT region, count(*) FROM sales s GROUP BY 1 HAVING EXISTS (SELECT FROM tags WHERE rank * 10 < sum(s.qty))
SELECT region, count(*)::float8 / (SELECT count(*) FROM sales) FROM sales GROUP BY 1
SELECT (SELECT max(rank) FROM tags WHERE tags.product = sales.product) AS top, count(*) FROM sales GROUP BY 1
SELECT product, (SELECT sum(qty) FROM sales WHERE sales.product = products.product) FROM products
SELECT p.product, t.n FROM products p, LATERAL (SELECT count(*) AS n FROM sales WHERE sales.product = p.product) t
SELECT p.product, coalesce(n, 0) FROM products p LEFT JOIN (SELECT product, count(*) AS n FROM sales GROUP BY 1) t USING (product)
SELECT * FROM (SELECT region, count(*) FROM sales GROUP BY 1) a FULL JOIN (SELECT region, sum(qty) FROM sales WHERE paid GROUP BY 1) b USING (region)
SELECT t, to_jsonb(t) FROM (SELECT region, count(*) FROM sales GROUP BY 1) t
SELECT json_agg(t ORDER BY region)::text FROM (SELECT region, count(*) FROM sales GROUP BY 1) t
WITH t AS (SELECT region, count(*) AS n FROM sales GROUP BY 1) SELECT a.region, a.n - b.n FROM t a JOIN t b ON b.region = 'north'
WITH t AS (SELECT region, count(*) AS n FROM sales GROUP BY 1) SELECT region, n / (SELECT sum(n) FROM t) FROM t
WITH t AS (SELECT region, count(*) AS n FROM sales GROUP BY 1) TABLE t
WITH t AS (SELECT region, count(*) AS n FROM sales GROUP BY 1) SELECT * FROM t NATURAL JOIN t AS u
WITH sales AS (SELECT * FROM sales WHERE paid) SELECT count(*) FROM sales
WITH a AS (SELECT * FROM sales), sales AS (SELECT * FROM a LIMIT 0) SELECT count(*) FROM a
WITH unused AS (SELECT count(*) FROM sales) SELECT 1
SELECT count(*) FROM sales UNION ALL SELECT 1.5 UNION ALL SELECT NULL UNION ALL VALUES (2)
SELECT NULL, count(*) FROM sales UNION ALL SELECT channel, count(*) FROM sales GROUP BY 1
SELECT '2024-01-01', count(*) FROM sales UNION ALL SELECT day, 1 FROM sales WHERE id = 1
SELECT count(*) FROM sales UNION SELECT 200
SELECT region, count(*) FROM sales GROUP BY 1 EXCEPT SELECT region, count(*) FROM sales WHERE channel IS NOT NULL GROUP BY 1
(SELECT region, count(*) FROM sales GROUP BY 1 ORDER BY 2 DESC LIMIT 1) UNION ALL (SELECT 'x', max(qty) FROM sales)
VALUES ((SELECT count(*) FROM sales))
SELECT region COLLATE "C", count(*) FROM sales WHERE region ~ E'^[no]\\w' OR region = $$o'east$$ OR region = U&'s\006Futh' GROUP BY 1
SELECT count(*) FROM sales WHERE (qty, channel) > (3, 1) AND NOT (paid IS NOT TRUE) AND qty NOT BETWEEN SYMMETRIC 9 AND 7 AND -(-qty) ^ 2 < 0
SELECT day::timestamp AT TIME ZONE 'UTC' > '2024-02-01', sum((qty - (channel - 1)) * -(2 + 1)) FROM sales GROUP BY 1
SELECT (region IS NULL) = (channel IS NULL), count(*) FROM sales WHERE (paid OR qty > 3) IS NOT FALSE GROUP BY 1
SELECT category, count(*) FROM sales s LEFT JOIN products p ON p.product = s.product WHERE p.product IS NULL GROUP BY 1
SELECT a.category, b.category, count(*) FROM sales s JOIN products a ON a.product = s.product JOIN products b ON b.product = s.qty GROUP BY 1, 2
SELECT count(*), sum(cost) FROM sales s JOIN products p ON p.product = s.product OR s.product IS NULL
SELECT count(*), sum(rank) FROM sales s LEFT JOIN (products p JOIN tags g USING (product)) ON p.product = s.product
SELECT k, count(*) FROM (SELECT 2 AS k, 'b' AS t, NULL AS n, qty FROM sales) s WHERE t < 'c' AND n IS NULL GROUP BY k ORDER BY k
SELECT x, y, k, x + 1, count(*) FROM (SELECT channel AS x, channel AS y, channel + 1 AS k FROM sales) s GROUP BY CUBE (x, y, k)
SELECT k, j, grouping(k, j), sum(qty) FROM (SELECT 'a' AS k, 'a' AS j, qty FROM sales) s GROUP BY ROLLUP (k, j)
SELECT r, count(*) FROM (SELECT (region, channel) AS r FROM sales) s WHERE r = r GROUP BY r
SELECT count(a::text[]), count(r) FROM (SELECT ARRAY[qty] AS a, ROW(NULL::int) AS r FROM sales) s
SELECT v, sum(qty) FROM (SELECT unnest(ARRAY[1, channel]) AS v, generate_series(1, 3) AS w, qty FROM sales WHERE paid) s GROUP BY 1
SELECT count(*) FROM (SELECT generate_series(1, channel) FROM sales) s
SELECT r, count(*) FROM (SELECT region COLLATE "C" AS r FROM sales) s WHERE r COLLATE "POSIX" > 'a' GROUP BY 1
SELECT n, count(*) FROM (SELECT (SELECT count(*) FROM tags WHERE tags.product = sales.product) AS n FROM sales) s GROUP BY 1
SELECT count(*), count(p.one), count(p.product) FROM sales LEFT JOIN (SELECT 1 AS one, product FROM products WHERE cost > 3) p USING (product)
SELECT count(*), count(p.product) FROM sales LEFT JOIN (SELECT product FROM products WHERE cost > 3) p USING (product)
SELECT count(*), count(tag) FROM (SELECT * FROM tags, products p WHERE p.cost > 3 AND rank = p.product) AS t (tp) RIGHT JOIN (SELECT * FROM sales WHERE paid) s ON s.product = t.tp
SELECT count(*), count(f.product) FROM sales JOIN ((SELECT product FROM products WHERE cost > 3) a FULL JOIN (SELECT product FROM tags WHERE rank = 2) b USING (product)) f ON f.product = sales.product
SELECT category, sum(qty) FROM products p, LATERAL (SELECT qty FROM sales WHERE sales.product = p.product) s GROUP BY 1
SELECT category, count(*) FROM products p LEFT JOIN LATERAL (SELECT qty FROM sales WHERE sales.product = p.product) s ON true GROUP BY 1
SELECT sum(c), count(j.*) FROM (sales CROSS JOIN (SELECT 1 AS one) o) AS j (a, b, c)
SELECT count(*) FROM (SELECT (SELECT sum(s.qty)) FROM sales s) z
SELECT pg_typeof(channel)::text, sum(channel / 2) FROM sales JOIN (SELECT 1.0 AS channel) c USING (channel) GROUP BY 1
SELECT count(*) FROM sales s WHERE EXISTS (SELECT * FROM unnest(ARRAY[s.qty, s.channel]) WITH ORDINALITY v WHERE v = ordinality)
SELECT key, count(*) FROM sales, jsonb_each(jsonb_build_object(coalesce(region, '?'), qty)) GROUP BY 1
SELECT a, count(*) FROM sales, json_to_record('{"a": 1}') AS r (a int), unnest(ARRAY[1], ARRAY[2]) GROUP BY 1
SELECT generate_series, count(*) FROM sales, generate_series(1, 2) GROUP BY 1
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3) SELECT i, sum(qty) FROM sales JOIN n ON i = channel GROUP BY 1
WITH RECURSIVE a AS (SELECT * FROM b), b AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM b WHERE i < 3) CYCLE i SET seen USING path SELECT a.i, b.seen, count(*) FROM sales, a, b GROUP BY 1, 2
SELECT top, count(*) FROM (WITH best AS (SELECT max(rank) AS top FROM tags) SELECT * FROM sales, best) s GROUP BY 1
WITH t (a, b) AS (SELECT region, qty, paid FROM sales) SELECT x, sum(b) FROM t AS u (x) WHERE paid GROUP BY 1
WITH t AS (SELECT product FROM tags) SELECT count(*) FROM sales JOIN t USING (product) WHERE qty IN (SELECT product FROM t)
SELECT "case", int4, "?column?", "coalesce", count(*) FROM (SELECT CASE WHEN paid THEN 1 END, 2::int, qty + 1, coalesce(channel, 0) FROM sales) s GROUP BY 1, 2, 3, 4
SELECT * FROM (SELECT region, count(*), count(qty) FROM sales GROUP BY 1) t
SELECT count(ROW(s.*)), count(s.*) FROM (SELECT region, qty FROM sales) s
SELECT (SELECT rank FROM tags WHERE tags.product = sales.product LIMIT 1), count(*) FROM sales GROUP BY (SELECT rank FROM tags WHERE tags.product = sales.product LIMIT 1)
SELECT (SELECT k + 1), count(*) FROM (SELECT channel * 2 AS k FROM sales) s GROUP BY k
SELECT region, count(*) / (SELECT n FROM (SELECT count(*)::float8 AS n FROM sales) t) FROM sales GROUP BY 1
SELECT sum(qty) FROM sales WHERE (paid OR qty > 3) IS NULL OR (NOT paid) IS NULL OR (qty BETWEEN 1 AND 3) = (channel IN (1, 2)) OR (qty > 1) BETWEEN (paid AND true) AND true
SELECT sum((ARRAY[qty, channel])[1]), sum((-1)::int * qty), count(*) FILTER (WHERE (region || 'x') COLLATE "C" > 'o') FROM sales
SELECT sum(CASE WHEN paid THEN qty ELSE NULL::numeric END) / 7, count(CASE WHEN paid THEN 'x' END), avg(CASE WHEN paid THEN CASE WHEN qty <> 0 THEN 100 / qty END END) FROM sales
SELECT count(id), count(p.product), count(*) FROM sales LEFT JOIN products p USING (product)
SELECT string_agg(tag, ','), (SELECT count(*) FROM sales) FROM (SELECT tag FROM tags ORDER BY rank DESC, product, tag) t
SELECT n, (SELECT string_agg(tag, ',') FROM (SELECT tag FROM tags ORDER BY rank DESC, product, tag) t) FROM (SELECT count(*) AS n FROM sales) s
SELECT count(*) FROM sales, tags TABLESAMPLE BERNOULLI (100) WHERE tags.product = sales.product
SELECT corr(qty, price), regr_slope(weight, big), covar_samp(qty, NULL), covar_pop(1, 2) FILTER (WHERE paid) FROM sales
SELECT (r).f1, count(*) FROM (SELECT ROW(region, qty) AS r FROM sales) s WHERE (ARRAY[1, 2])[(r).f2] IS NULL GROUP BY 1
SELECT (s).region, sum((x).qty), count((p).category) FROM (SELECT * FROM sales) s, LATERAL (SELECT s.qty) x, products p WHERE p.product = 1 GROUP BY 1
SELECT count(xmlforest(place)) FILTER (WHERE place IS NULL), sum(length(xmlforest(place)::text)) FROM (SELECT region AS place FROM sales) s
SELECT x || '!', rank, n, (SELECT count(*) FROM sales) FROM (SELECT x, rank, count(*) AS n FROM (SELECT 'foo'::text AS x, rank FROM tags) t GROUP BY GROUPING SETS (x, rank)) u
SELECT k, category, sum(v) FROM (SELECT channel + 1 AS k, qty * 2 AS v, product + 0 AS p FROM sales) s JOIN products ON product = p WHERE v > 2 GROUP BY ROLLUP (k, category)
SELECT k, n, sum(qty) FROM (SELECT channel + 1 AS k, qty FROM sales) s, generate_series(1, k) AS n GROUP BY ROLLUP (k, n)
SELECT row_to_json(p)::text, count(*) FROM sales JOIN products AS p (a, b) ON a = product GROUP BY 1
