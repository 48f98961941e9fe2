-- The partly sampled strata of a sample that are not among gids, but differ from one of them only in
-- their band. The result is ascending, or NULL if there are none. Warnings are off as in congress.read_moments.
--
-- To read all strata for each group would take quadratic time. A build numbers them in the order of
-- their values, so a group's outliers are next to its other rows, unless one of the two came later.
-- Only outliers that have no such neighbour, and the many bands of optimal, need the full search.
CREATE OR REPLACE FUNCTION congress.unseen_bands(sample_id integer, gids bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
DECLARE
    strategy text;
    keys     integer; -- how many _g columns come before the band's
    query    text;
    bands    bigint[];
    apart    boolean := true;
BEGIN
    SELECT design ->> 'strategy', CASE jsonb_typeof(design -> 'groups') WHEN 'array' THEN jsonb_array_length(design -> 'groups') ELSE 0 END
    INTO strategy, keys
    FROM congress.readable WHERE id = sample_id AND design ? 'band';
    IF NOT FOUND THEN
        RETURN NULL;
    ELSIF strategy = 'house' THEN
        keys := 0;
    END IF;
    query := format($query$
        SELECT array_agg(_gid ORDER BY _gid) FILTER (WHERE beside AND _sampled < _population AND _gid <> ALL ($1)),
               bool_or(beside AND band = -1 AND bands = 1) -- Outliers have the band -1.
        FROM (SELECT _gid, _population, _sampled, _g%2$s AS band,
                     count(*) OVER finest AS bands,
                     bool_or(_gid = ANY ($1)) OVER finest AS beside
              FROM congress_%1$s.strata
              WHERE $2 IS NULL OR _gid = ANY ($2)
              WINDOW finest AS (%3$s)) AS strata
    $query$, sample_id, keys + 1, (SELECT 'PARTITION BY ' || string_agg('_g' || k, ', ') FROM generate_series(1, keys) AS k));
    IF strategy <> 'optimal' THEN
        EXECUTE query INTO bands, apart USING gids, ARRAY(SELECT gid + step FROM unnest(gids) AS gid, generate_series(-1, 1) AS step);
    END IF;
    IF apart THEN
        EXECUTE query INTO bands, apart USING gids, NULL::bigint[];
    END IF;
    RETURN bands;
END
$$;
