-- SELECT region, avg(qty) FROM sales WHERE region <> 'x' GROUP BY ROLLUP (region) HAVING count(*) > 1 ORDER BY 2
SELECT _groups._k1 AS region, _groups._a1 AS avg FROM (
WITH _strata AS (
    SELECT *,
           _g1 AS _k1
    FROM congress_1.strata
    WHERE _population > 0 AND (_g1 <> 'x')
)
    SELECT _k1,
           GROUPING(_k1) AS _mask,
           (pg_catalog.sum(_m1_sum) / nullif(pg_catalog.sum(_m1_count), 0))::numeric AS _a1,
           coalesce(pg_catalog.sum(_population), 0)::bigint AS _a2
    FROM _strata
    GROUP BY GROUPING SETS ((), (_k1))
) AS _groups WHERE _groups._a2 > 1 ORDER BY 2
