-- SELECT product, sum(qty) FROM sales WHERE price > $1 GROUP BY product
SELECT _groups._k1 AS product, _groups._a1 AS sum FROM (
WITH _summed AS MATERIALIZED (
WITH _rows AS NOT MATERIALIZED (
    SELECT sales.product AS _k1,
           sales.qty AS _v1,
           sales._gid AS _gid,
           sales._sf AS _sf
    FROM congress_1.sample AS sales WHERE sales.price > $1
),
_cells AS (
    SELECT _k1,
           pg_catalog.count(*)::float8 AS _matched,
           pg_catalog.max(_sf) AS _sf,
           pg_catalog.sum(_sf) FILTER (WHERE _v1 IS NOT NULL) AS _scaled_m1,
           pg_catalog.sum(_v1::float8 * _sf) AS _scaled_s1,
           pg_catalog.count(_v1)::float8 AS _m1,
           pg_catalog.sum(_v1)::float8 AS _s1,
           pg_catalog.sum(_v1) AS _exact_s1
    FROM _rows
    GROUP BY _k1
),
_scaled AS (
    SELECT *
    FROM _cells
    WHERE pg_catalog.num_nulls(_matched) = 0
)
    SELECT _k1,
           coalesce(pg_catalog.max(_sf), 1) = 1 AS _whole,
           coalesce(pg_catalog.sum(_scaled_m1), 0) AS _count1,
           pg_catalog.sum(_scaled_s1) AS _total1,
           pg_catalog.sum(_exact_s1) AS _sum1
    FROM _scaled
    GROUP BY _k1
)
    SELECT _k1,
           (CASE WHEN _whole THEN _sum1 ELSE pg_catalog.round(_total1::numeric, coalesce(pg_catalog.scale(_sum1), 0)) END)::bigint AS _a1
    FROM _summed
    OFFSET 0
) AS _groups
