-- For each of an ascending list of readable GIDs, the exact moments of the column named beside it. The
-- result is NULL if a sample has none yet. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.stratum_moments(gids bigint[], names text[]) RETURNS congress.exact_moments[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    asked    record;
    sample   record;
    place    bigint;
    known    congress.exact_moments[];
    complete boolean := true;
BEGIN
    FOR asked IN
        SELECT (gid / 10000000000)::integer AS sample_id, name, array_agg(gid) AS gids
        FROM unnest(gids, names) AS stratum (gid, name)
        GROUP BY 1, 2
    LOOP
        SELECT name, design -> 'has_moments' = 'true' AS has_moments,
               coalesce(design -> 'measures', '[]') || coalesce(design -> 'moments', '[]') AS totalled
        INTO STRICT sample
        FROM congress.readable WHERE id = asked.sample_id;
        IF sample.has_moments IS NOT TRUE THEN
            RAISE NOTICE 'sample % has no moments yet, so this error rests on its sampled rows alone', quote_ident(sample.name) USING
                HINT = format('Run "congressd refresh --full %s".', sample.name);
        END IF;
        IF sample.has_moments IS NOT TRUE OR asked.name IS NULL THEN
            complete := false;
            CONTINUE;
        END IF;

        SELECT k INTO place
        FROM jsonb_array_elements(sample.totalled) WITH ORDINALITY AS totalled (expression, k)
        WHERE asked.name IN (expression ->> 'column', expression ->> 'text')
        ORDER BY expression ->> 'column' = asked.name DESC NULLS LAST, k
        LIMIT 1;
        IF place IS NULL THEN
            RAISE undefined_column USING
                MESSAGE = format('sample %I has no moments of %L', sample.name, asked.name),
                DETAIL = (SELECT coalesce('It has those of ' || string_agg(quote_literal(coalesce(e ->> 'column', e ->> 'text')), ', ') || '.',
                                          'It has those of no column.')
                          FROM jsonb_array_elements(sample.totalled) AS e),
                HINT = 'Leave the name out, as in congress.sum_error((x, _gid)), or make the expression a --measure of the sample.';
        END IF;
        known := known || congress.read_moments(asked.sample_id, place, asked.gids);
    END LOOP;
    IF NOT complete THEN
        RETURN NULL;
    END IF;
    RETURN ARRAY(SELECT stratum FROM unnest(known) AS stratum ORDER BY stratum.gid);
END
$$;

-- The moments of a sample's Kth totalled expression in some strata. They come through the sample's
-- guarded view, with the caller's rights. That view has warned of a stale sample once already, when the
-- query began, and need not for each group.
CREATE OR REPLACE FUNCTION congress.read_moments(sample_id integer, k bigint, gids bigint[]) RETURNS congress.exact_moments[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
DECLARE
    known congress.exact_moments[];
BEGIN
    EXECUTE format($query$
        SELECT array_agg((_gid, _population, _sampled, _m%2$s_finite, _m%2$s_mean, _m%2$s_variance, _m%2$s_min, _m%2$s_max)::congress.exact_moments)
        FROM congress_%1$s.strata
        WHERE _gid = ANY ($1)
    $query$, sample_id, k) INTO known USING gids;
    RETURN known;
END
$$;
