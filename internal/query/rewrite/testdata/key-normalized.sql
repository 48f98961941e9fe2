SELECT _groups._k1 AS hour, _groups._a1 AS sum FROM (
WITH _summed AS MATERIALIZED (
WITH _rows AS NOT MATERIALIZED (
    SELECT hour AS _k1, items AS _v1, _congress_gid AS _gid FROM (
SELECT _gid AS _congress_gid, "hour", "items", "tail" FROM "congress_1"."sample"
) orders WHERE tail > 1
),
_strata AS (
    SELECT _gid,
           _sf
    FROM "congress_1"."strata"
    WHERE _sampled > 0
    OFFSET 0
),
_cells AS (
    SELECT _k1,
           _gid,
           count(*)::float8 AS _support,
           count(_v1)::float8 AS _c1,
           sum(_v1)::float8 AS _t1,
           sum(_v1) AS _s1
    FROM _rows
    GROUP BY _gid, _k1
),
_scaled AS (
    SELECT *
    FROM _cells FULL JOIN _strata USING (_gid)
    WHERE num_nulls(_support) = 0
)
SELECT _k1, coalesce(max(_sf), 1) = 1 AS _whole,
           coalesce(sum(_sf * _c1), 0) AS _count1,
           sum(_sf * _t1) AS _total1,
           sum(_s1) AS _sum1
FROM _scaled
GROUP BY _k1

)
SELECT _k1,
           (CASE WHEN _whole THEN _sum1 ELSE round(_total1::numeric, coalesce(scale(_sum1), 0)) END)::bigint AS _a1
FROM _summed
OFFSET 0
) _groups
