SELECT _groups._k1 AS hour, _groups._a1 AS sum FROM (
WITH _summed AS MATERIALIZED (
WITH _rows AS NOT MATERIALIZED (
    SELECT hour AS _k1, items AS _v1, _congress_gid AS _gid, _congress_sf AS _sf FROM (
SELECT _gid AS _congress_gid, _sf AS _congress_sf, "hour", "items", "tail" FROM (SELECT _gid, _row, "shop", "kind", "hour", "items", "price", "tail", "wait" FROM "congress_1"."sample") AS _sample
JOIN (SELECT _sf, _g1, _g2 FROM "congress_1"."strata") AS _aux ON true AND ARRAY[(shop)::integer] = ARRAY[_g1] AND num_nulls((shop)::integer) = num_nulls(_g1) AND ARRAY[(kind)::integer] = ARRAY[_g2] AND num_nulls((kind)::integer) = num_nulls(_g2)
) orders WHERE tail > 1
),
_cells AS (
    SELECT _k1,
           count(*)::float8 AS _support,
           max(_sf) AS _sf,
           sum(_sf) FILTER (WHERE _v1 IS NOT NULL) AS _scaled_c1,
           sum(_v1::float8 * _sf) AS _scaled_t1,
           count(_v1)::float8 AS _c1,
           sum(_v1)::float8 AS _t1,
           sum(_v1) AS _s1
    FROM _rows
    GROUP BY _k1
),
_scaled AS (
    SELECT *
    FROM _cells
    WHERE num_nulls(_support) = 0
)
SELECT _k1, coalesce(max(_sf), 1) = 1 AS _whole,
           coalesce(sum(_scaled_c1), 0) AS _count1,
           sum(_scaled_t1) AS _total1,
           sum(_s1) AS _sum1
FROM _scaled
GROUP BY _k1

)
SELECT _k1,
           (CASE WHEN _whole THEN _sum1 ELSE round(_total1::numeric, coalesce(scale(_sum1), 0)) END)::bigint AS _a1
FROM _summed
OFFSET 0
) _groups
