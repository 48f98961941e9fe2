-- A sample's scale factors, indexed by GID within the sample. To subscript this array costs a
-- fraction of a join to AuxRel, and leaves the planner no join to get wrong. It has NaN, not NULL,
-- where a stratum has vanished, because only an array with no NULL is indexed in constant time.
CREATE OR REPLACE FUNCTION congress.scale_factors(sample_id integer) RETURNS float8[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
    base    bigint := sample_id * 10000000000;
    last    bigint := base + 10000000000;
    gids    bigint[];
    factors float8[];
    placed  float8[];
BEGIN
    SELECT array_agg(gid), array_agg(factor) INTO gids, factors
    FROM (SELECT gid, CASE WHEN sampled > 0 THEN population::float8 / sampled ELSE 'NaN' END
          FROM congress.strata s
          WHERE s.sample_id = scale_factors.sample_id AND gid > base AND gid < last ORDER BY gid) AS stratum (gid, factor);
    IF gids IS NULL OR gids[cardinality(gids)] = base + cardinality(gids) THEN
        RETURN factors;
    END IF;
    placed := array_fill('NaN'::float8, ARRAY[(gids[cardinality(gids)] - base)::integer]);
    FOR i IN 1..cardinality(gids) LOOP
        placed[gids[i] - base] := factors[i];
    END LOOP;
    RETURN placed;
END
$$;
