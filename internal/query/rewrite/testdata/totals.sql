-- SELECT region, avg(qty) FROM sales WHERE region <> 'x' GROUP BY ROLLUP (region) HAVING count(*) > 1 ORDER BY 2
SELECT _groups._k1 AS region, _groups._a1 AS avg FROM (
    SELECT _k1,
           GROUPING(_k1) AS _mask,
           (pg_catalog.sum(_c3) / nullif(pg_catalog.sum(_c2), 0))::numeric AS _a1,
           coalesce(pg_catalog.sum(_c5), 0)::bigint AS _a2
    FROM (
    SELECT _g1 AS _k1, _m1_count AS _c2, _m1_sum AS _c3, _m1_squares AS _c4, _population AS _c5
    FROM congress_1.strata WHERE _population > 0 AND _g1 <> 'x'
) AS _cells
    GROUP BY GROUPING SETS ((), (_k1))
) AS _groups WHERE _groups._a2 > 1 ORDER BY 2
