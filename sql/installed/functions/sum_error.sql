-- congress.sum_error((x, _gid)). Without superuser rights, only array_append gathers rows in linear
-- time: any transition function of ours would copy its state for every row. So the value and its
-- stratum travel as one row value, and the work is done once for each group, on plans made once.
CREATE OR REPLACE FUNCTION congress.sum_error_final(seen congress.observation[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off AS $$
DECLARE
    gids    bigint[];
    moments float8[];
BEGIN
    SELECT array_agg(gid), array_agg(stratum) INTO gids, moments
    FROM (SELECT gid, congress.moments(x) FROM unnest(seen) WHERE x IS NOT NULL AND gid IS NOT NULL
          GROUP BY gid ORDER BY gid) AS strata (gid, stratum);
    RETURN congress.half_width('sum', gids, moments);
END
$$;

CREATE OR REPLACE AGGREGATE congress.sum_error(congress.observation) (
    SFUNC = array_append, STYPE = congress.observation[], FINALFUNC = congress.sum_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.sum_error(congress.observation) IS 'Error of sum(x * _sf). Write congress.sum_error((x, _gid)).';
