-- congress.avg_error((x, _gid)). It is built as sum_error is. The error of a mean does not depend on
-- the origin, so values are taken from the first of them: a mean that dwarfs the spread costs no digits.
CREATE OR REPLACE FUNCTION congress.avg_error_final(seen congress.observation[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off AS $$
DECLARE
    gids    bigint[];
    moments float8[];
    origin  float8;
BEGIN
    FOR i IN 1..coalesce(cardinality(seen), 0) LOOP
        origin := seen[i].x;
        EXIT WHEN origin IS NOT NULL AND seen[i].gid IS NOT NULL;
    END LOOP;
    SELECT array_agg(gid), array_agg(stratum) INTO gids, moments
    FROM (SELECT gid, congress.moments(x - origin) FROM unnest(seen) WHERE x IS NOT NULL AND gid IS NOT NULL
          GROUP BY gid ORDER BY gid) AS strata (gid, stratum);
    RETURN congress.half_width('avg', gids, moments);
END
$$;

CREATE OR REPLACE AGGREGATE congress.avg_error(congress.observation) (
    SFUNC = array_append, STYPE = congress.observation[], FINALFUNC = congress.avg_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.avg_error(congress.observation) IS 'Error of sum(x * _sf) / sum(_sf). Write congress.avg_error((x, _gid)).';
