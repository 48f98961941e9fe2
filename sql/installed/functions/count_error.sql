-- congress.count_error(_gid). It is built as sum_error is, and each row has the value 1.
CREATE OR REPLACE FUNCTION congress.count_error_final(seen bigint[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off AS $$
DECLARE
    gids    bigint[];
    moments float8[];
    ones    float8[];
BEGIN
    SELECT array_agg(gid), array_agg(stratum) INTO gids, moments
    FROM (SELECT gid, ARRAY[count(*), count(*), 0]::float8[] FROM unnest(seen) AS gid WHERE gid IS NOT NULL
          GROUP BY gid ORDER BY gid) AS strata (gid, stratum);
    ones := array_fill(1::float8, ARRAY[coalesce(cardinality(gids), 0)]);
    RETURN congress.half_width('count', gids, moments, ones, ones, NULL, 0);
END
$$;

CREATE OR REPLACE AGGREGATE congress.count_error(bigint) (
    SFUNC = array_append, STYPE = bigint[], FINALFUNC = congress.count_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.count_error(bigint) IS 'Error of sum(_sf). Write congress.count_error(_gid).';
