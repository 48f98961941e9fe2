-- The half-width for a group whose own strata add no error. That is 0, unless one of them is a band,
-- such as a group's outliers, beside which a partly sampled band has no row in the group. A filter may
-- have passed rows of that band that were not sampled, so it gets the doubt of two rows:
-- z · √2 is 2.8 at 95%, where the rule of three for an event never seen has 3.
--
-- z is NULL under the textbook bounds, which have no figure for this. neutral is 0 for a sum and the
-- mean for an avg. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.unseen_width(
    estimate text, gids bigint[], moments float8[], names text[], neutral float8, divisor float8, z float8
) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    bands  bigint[];
    sizes  bigint[];
    weight numeric; -- the greatest w = f (f − 1) of the bands
    spread numeric; -- the most that one of their rows adds to the variance
    blind  boolean;
BEGIN
    FOR h IN 1..cardinality(gids) LOOP
        CONTINUE WHEN gids[h] / 10000000000 = gids[h - 1] / 10000000000;
        bands := bands || congress.unseen_bands((gids[h] / 10000000000)::integer, gids);
    END LOOP;
    IF bands IS NULL THEN
        RETURN 0;
    END IF;

    IF names IS NOT NULL THEN
        SELECT max(w), max(w * (variance::numeric + (mean - neutral)::numeric ^ 2)), bool_or(variance IS NULL)
        INTO weight, spread, blind
        FROM unnest(congress.stratum_moments(bands, ARRAY(
                 SELECT (SELECT min(name) FROM unnest(gids, names) AS seen (gid, name) WHERE gid / 10000000000 = band / 10000000000)
                 FROM unnest(bands) AS band))),
             LATERAL (SELECT (population / greatest(sampled, 1))::numeric) AS scale (f),
             LATERAL (SELECT greatest(f * (f - 1), 1)) AS weights (w)
        WHERE finite > 0 AND (variance = 0 AND mean = neutral) IS NOT TRUE;
        IF weight IS NULL THEN
            RETURN 0;
        ELSIF NOT blind THEN
            -- The rows that would move an avg also add to its count.
            RETURN z * sqrt(2 * spread) / (divisor + CASE estimate WHEN 'avg' THEN z * sqrt(2 * weight) ELSE 0 END);
        END IF;
    END IF;
    IF estimate = 'avg' THEN
        RETURN NULL;
    END IF;

    -- The only values in sight are those of the group, so their mean square stands in.
    sizes := congress.stratum_sizes(bands);
    SELECT max(greatest(f * (f - 1), 1)) INTO weight
    FROM generate_subscripts(bands, 1) AS h, LATERAL (SELECT sizes[h][1]::numeric / greatest(sizes[h][2], 1)) AS scale (f);
    SELECT weight * sum(moments[h][3]::numeric + moments[h][2]::numeric ^ 2 / moments[h][1]::numeric) / sum(moments[h][1]::numeric)
    INTO spread
    FROM generate_subscripts(gids, 1) AS h;
    RETURN z * sqrt(2 * nullif(spread, 0));
END
$$;
