-- SELECT region, sum(revenue) AS revenue FROM fct_sales GROUP BY 1
SELECT _column1 AS region, _column2 AS revenue, _congress_error1 AS revenue_error
FROM (
SELECT _groups._k1 AS region, _groups._a1 AS revenue, (
(CASE WHEN _max_sf = 1 THEN 0 ELSE nullif(nullif(_quantile1 * pg_catalog.sqrt(pg_catalog.abs(_cov_e1_e1 + 2 * _cov_c1_e1 * _centre1 + _cov_c1_c1 * _centre1 * _centre1)), CASE WHEN _unproven1 THEN 0 END), 'NaN') END)) AS _congress_error1 FROM (
WITH _summed AS MATERIALIZED (
WITH _rows AS NOT MATERIALIZED (
    SELECT (sales.qty * sales.price) AS _v1,
           (sales.qty::float8 * sales._f5) AS _x1,
           sales._gid AS _gid
    FROM congress_1.sample AS sales
),
_strata AS (
    SELECT _gid,
           _sf,
           _g1 AS _k1,
           _sf * (_sf - 1) AS _var_weight,
           _population * (_sf - 1) / nullif(_sampled - 1, 0) AS _cov_weight,
           _sf AS _stratum_sf,
           _sampled::float8 AS _n
    FROM congress_1.strata
    WHERE _sampled > 0
    OFFSET 0
),
_cells AS (
    SELECT _gid,
           pg_catalog.count(*)::float8 AS _matched,
           (congress.moments(_x1))[1] AS _m1,
           CASE WHEN (congress.moments(_x1))[1] > 0 THEN (congress.moments(_x1))[2] END AS _s1,
           NULL AS _exact_s1,
           (congress.moments(_x1))[3] AS _squares1
    FROM _rows
    GROUP BY _gid
    UNION ALL
    SELECT _gid,
           0 AS _matched,
           NULL AS _m1,
           NULL AS _s1,
           pg_catalog.sum(_v1) AS _exact_s1,
           NULL AS _squares1
    FROM _rows
    WHERE EXISTS (SELECT _gid FROM _strata WHERE _sf = 1) AND (_gid IN (SELECT _gid FROM _strata WHERE _sf = 1)) IS TRUE
    GROUP BY _gid
),
_scaled AS (
    SELECT *,
           _s1 / nullif(_m1, 0) AS _centre1
    FROM _cells FULL JOIN _strata USING (_gid)
    WINDOW _group AS (PARTITION BY _k1)
)
    SELECT _k1,
           coalesce(pg_catalog.max(_sf), 1) = 1 AS _whole,
           coalesce(pg_catalog.sum(_matched), 0) AS _matched,
           coalesce(pg_catalog.sum(_sf * _m1), 0) AS _count1,
           pg_catalog.sum(_sf * _s1) AS _total1,
           pg_catalog.sum(_exact_s1) AS _sum1,
           (pg_catalog.sum(_sf * _s1) / nullif(pg_catalog.sum(_sf * _m1), 0)) AS _mean1,
           (pg_catalog.sum(_sf * _s1) / nullif(pg_catalog.sum(_sf * _m1), 0)) AS _centre1,
           coalesce(pg_catalog.sum(_cov_weight * (_squares1)), 0) + coalesce(pg_catalog.sum(_cov_weight * (coalesce(_s1 - _centre1 * _m1, 0) * coalesce(_s1 - _centre1 * _m1, 0) / nullif(_m1, 0) * (1 - _m1 / _n))) FILTER (WHERE _m1 < _n), 0) AS _own_e1_e1,
           coalesce(pg_catalog.sum(_cov_weight * (coalesce(_s1 - _centre1 * _m1, 0) * (1 - _m1 / _n))) FILTER (WHERE _m1 < _n), 0) AS _own_c1_e1,
           coalesce(pg_catalog.sum(_cov_weight * (_m1 * (1 - _m1 / _n))) FILTER (WHERE _m1 < _n), 0) AS _own_c1_c1,
           coalesce(pg_catalog.sum(_var_weight * _m1), 0) AS _var_weight1,
           greatest(pg_catalog.sum(_var_weight * _m1) ^ 2 / nullif(pg_catalog.sum(_var_weight * _var_weight * _m1), 0) - 1, 0) AS _df1,
           pg_catalog.bool_or(_n = 1 AND _sf > 1 AND _matched > 0) AS _singleton,
           coalesce(pg_catalog.max(_stratum_sf), 1) AS _max_sf
    FROM _scaled
    GROUP BY _k1
    HAVING pg_catalog.sum(_matched) > 0
),
_bounded AS (
    SELECT *,
           CASE WHEN NOT false THEN CASE WHEN _singleton THEN 'NaN' ELSE '1.9599639845400534'::float8 END END AS _quantile1,
           (_own_e1_e1 <= 1e-28 * coalesce(_mean1 * _mean1, 0) * _var_weight1 AND NOT (false)) AS _unproven1
    FROM _summed
)
    SELECT _k1,
           (CASE WHEN _whole THEN _sum1 ELSE pg_catalog.round(_total1::numeric, 2) END)::numeric AS _a1,
           _max_sf,
           _count1,
           _quantile1,
           _mean1,
           _centre1,
           _unproven1,
           _own_e1_e1 AS _cov_e1_e1,
           _own_c1_e1 AS _cov_c1_e1,
           _own_c1_c1 AS _cov_c1_c1
    FROM _bounded
    OFFSET 0
) AS _groups
) AS _answer (_column1, _column2)
