-- total_rows (a table's summary page)
SELECT COUNT(*) AS "count" FROM "public"."lineitem";

-- headline_figures (a row of big numbers)
SELECT count(*) AS lines, sum(l_quantity) AS units, sum(l_extendedprice) AS gross, avg(l_discount) AS mean_discount
FROM lineitem WHERE l_shipdate >= DATE '1997-01-01' AND l_shipdate < DATE '1998-01-01';

-- net_revenue_per_month (a series of a computed measure)
SELECT DATE_TRUNC('month', l_shipdate) AS l_shipdate, sum(l_extendedprice * (1 - l_discount)) AS "Net revenue"
FROM public.lineitem
WHERE l_shipdate >= TO_DATE('1996-01-01', 'YYYY-MM-DD') AND l_shipdate < TO_DATE('1998-07-01', 'YYYY-MM-DD')
GROUP BY DATE_TRUNC('month', l_shipdate) ORDER BY "Net revenue" DESC LIMIT 10000;

-- lines_per_day_last_90_days (a relative range)
SELECT "public"."lineitem"."l_shipdate" AS "l_shipdate", COUNT(*) AS "count" FROM "public"."lineitem"
WHERE ("public"."lineitem"."l_shipdate" >= CAST((TIMESTAMP '1998-08-01 09:30' + INTERVAL '-90 day') AS date))
  AND ("public"."lineitem"."l_shipdate" < CAST(TIMESTAMP '1998-08-01 09:30' AS date))
GROUP BY "public"."lineitem"."l_shipdate" ORDER BY "public"."lineitem"."l_shipdate" ASC;

-- weekly_units_by_mode (a stacked series, bucketed by epoch)
SELECT floor(extract(epoch FROM l_shipdate) / 604800) * 604800 AS "time", l_shipmode AS metric, sum(l_quantity) AS units
FROM lineitem WHERE l_shipdate BETWEEN '1997-08-01T00:00:00Z' AND '1998-08-01T00:00:00Z' GROUP BY 1, 2 ORDER BY 1;

-- gross_by_year_and_quarter (date parts as dimensions)
SELECT CAST(TRUNC(EXTRACT(YEAR FROM "lineitem"."l_shipdate")) AS INTEGER) AS "yr:l_shipdate:ok",
       CAST(TRUNC(EXTRACT(QUARTER FROM "lineitem"."l_shipdate")) AS INTEGER) AS "qr:l_shipdate:ok",
       SUM("lineitem"."l_extendedprice") AS "sum:l_extendedprice:ok"
FROM "public"."lineitem" "lineitem" GROUP BY 1, 2;

-- growth_on_last_year (a window over a series)
WITH monthly AS (
    SELECT date_trunc('month', l_shipdate)::date AS month, sum(l_extendedprice) AS gross FROM lineitem GROUP BY 1
)
SELECT month, gross, gross / lag(gross, 12) OVER (ORDER BY month) AS against_last_year FROM monthly ORDER BY month;

-- receipts_per_month (a series on another date column)
SELECT (TO_CHAR(DATE_TRUNC('month', lineitem."l_receiptdate"), 'YYYY-MM')) AS "lineitem.receipt_month", COUNT(*) AS "lineitem.count"
FROM public.lineitem AS lineitem
WHERE (lineitem."l_receiptdate") >= (DATE(DATE '1997-01-01')) AND (lineitem."l_receiptdate") < (DATE(DATE '1998-07-01'))
GROUP BY (DATE_TRUNC('month', lineitem."l_receiptdate")) ORDER BY 1 DESC FETCH NEXT 500 ROWS ONLY;

-- pricing_summary (a report with many measures)
SELECT l_returnflag, l_linestatus, sum(l_quantity) AS units, sum(l_extendedprice) AS gross,
       sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS charged, avg(l_extendedprice) AS mean_price, count(*) AS lines
FROM lineitem WHERE l_shipdate <= DATE '1998-12-01' - INTERVAL '90 days' GROUP BY 1, 2 ORDER BY 1, 2;

-- pivot_with_subtotals (a pivot table)
SELECT l_shipmode, l_shipinstruct, count(*) AS lines, round(avg(l_extendedprice), 2) AS mean_price
FROM lineitem GROUP BY ROLLUP (l_shipmode, l_shipinstruct) ORDER BY 1, 2;

-- return_rate_by_mode (an ORM's conditional aggregate)
SELECT "lineitem"."l_shipmode",
       (COUNT("lineitem"."l_orderkey") FILTER (WHERE "lineitem"."l_returnflag" = 'R') * 100.0 / COUNT("lineitem"."l_orderkey")) AS "returned"
FROM "lineitem" WHERE "lineitem"."l_shipdate" BETWEEN '1994-01-01'::date AND '1994-12-31'::date
GROUP BY "lineitem"."l_shipmode" ORDER BY "lineitem"."l_shipmode" ASC;

-- one_month_of_air_freight (a breakdown under several dashboard filters)
SELECT l_shipinstruct AS l_shipinstruct, count(*) AS count, sum(l_extendedprice) AS "SUM(l_extendedprice)"
FROM public.lineitem
WHERE l_shipdate >= TO_DATE('1998-03-01', 'YYYY-MM-DD') AND l_shipdate < TO_DATE('1998-04-01', 'YYYY-MM-DD')
  AND l_shipmode IN ('AIR', 'REG AIR')
GROUP BY l_shipinstruct ORDER BY count DESC LIMIT 100;

-- late_share_by_mode (a comparison of two columns)
SELECT l_shipmode, avg(CASE WHEN l_receiptdate > l_commitdate THEN 1.0 ELSE 0.0 END) AS late,
       avg(l_receiptdate - l_shipdate) AS days_in_transit
FROM lineitem WHERE l_shipdate >= DATE '1997-01-01' GROUP BY 1 ORDER BY 1;

-- price_histogram (bins of a measure)
SELECT FLOOR(("public"."lineitem"."l_extendedprice" / 12500.0)) * 12500.0 AS "l_extendedprice", COUNT(*) AS "count"
FROM "public"."lineitem" GROUP BY FLOOR(("public"."lineitem"."l_extendedprice" / 12500.0)) * 12500.0
ORDER BY FLOOR(("public"."lineitem"."l_extendedprice" / 12500.0)) * 12500.0 ASC;

-- median_price_by_status (a percentile)
SELECT l_linestatus, percentile_cont(0.5) WITHIN GROUP (ORDER BY l_extendedprice) AS median_price
FROM lineitem WHERE l_quantity >= 25 GROUP BY 1;

-- ship_mode_filter_list (the values of a drop-down)
SELECT DISTINCT "lineitem"."l_shipmode" FROM "lineitem" WHERE "lineitem"."l_shipmode" IS NOT NULL ORDER BY "lineitem"."l_shipmode" ASC LIMIT 1000;

-- slider_bounds (the ends of a date picker and a slider)
SELECT MIN("lineitem"."l_shipdate") AS "first", MAX("lineitem"."l_shipdate") AS "last",
       MIN("lineitem"."l_extendedprice") AS "cheapest", MAX("lineitem"."l_extendedprice") AS "dearest"
FROM "public"."lineitem" "lineitem" HAVING (COUNT(1) > 0);

-- busiest_months (top N of a series)
SELECT to_char(l_shipdate, 'YYYY-MM') AS month, sum(l_quantity) AS units FROM lineitem GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5;

-- top_suppliers (top N of many near equals)
SELECT s.s_name, sum(l.l_extendedprice) AS gross FROM lineitem l JOIN supplier s ON s.s_suppkey = l.l_suppkey
GROUP BY s.s_name ORDER BY gross DESC LIMIT 10;

-- net_revenue_by_region (a chain of dimensions)
SELECT r.r_name AS region, sum(l.l_extendedprice * (1 - l.l_discount)) AS net
FROM lineitem l JOIN supplier s ON s.s_suppkey = l.l_suppkey JOIN nation n ON n.n_nationkey = s.s_nationkey
     JOIN region r ON r.r_regionkey = n.n_regionkey
WHERE l.l_shipdate >= DATE '1996-01-01' GROUP BY 1 ORDER BY 1;

-- units_by_brand (an implicit join to a dimension)
SELECT "part__via__l_partkey"."p_brand" AS "part__via__l_partkey__p_brand", SUM("public"."lineitem"."l_quantity") AS "sum"
FROM "public"."lineitem" LEFT JOIN "public"."part" AS "part__via__l_partkey" ON "public"."lineitem"."l_partkey" = "part__via__l_partkey"."p_partkey"
GROUP BY "part__via__l_partkey"."p_brand" ORDER BY "part__via__l_partkey"."p_brand" ASC;

-- page_count (an ORM's count for a paginator)
SELECT count(*) AS count_1
FROM (SELECT lineitem.l_orderkey AS lineitem_l_orderkey, lineitem.l_linenumber AS lineitem_l_linenumber, lineitem.l_shipdate AS lineitem_l_shipdate
      FROM lineitem WHERE lineitem.l_returnflag = 'R' AND lineitem.l_shipmode = 'MAIL') AS anon_1;

-- one_order (a needle, by index)
SELECT COUNT(*) AS "lines", SUM("lineitem"."l_extendedprice") AS "total" FROM "lineitem" WHERE "lineitem"."l_orderkey" = 4710;

-- one_part_by_year (a needle, with no index)
SELECT extract(year FROM l_shipdate) AS year, sum(l_quantity) AS units FROM lineitem WHERE l_partkey = 155 GROUP BY 1 ORDER BY 1;

-- orders_shipped_per_quarter (a distinct count)
SELECT date_trunc('quarter', l_shipdate) AS quarter, count(DISTINCT l_orderkey) AS orders
FROM lineitem WHERE l_shipdate >= DATE '1997-01-01' GROUP BY 1 ORDER BY 1;
