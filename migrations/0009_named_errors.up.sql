-- The error aggregates gain a form that names the column, and allow for skew and for few rows.

-- What a sample knows exactly of one column in one stratum. The moments are those of its finite values.
CREATE TYPE congress.exact_moments AS (
    gid bigint, population float8, sampled float8, finite float8, mean float8, variance float8, low float8, high float8
);
GRANT USAGE ON TYPE congress.exact_moments TO PUBLIC;

-- Users' views may depend on these aggregates, so they stay, under other names.
ALTER AGGREGATE congress.sum_error(congress.observation) RENAME TO observation_sum_error;
ALTER AGGREGATE congress.avg_error(congress.observation) RENAME TO observation_avg_error;
ALTER FUNCTION congress.sum_error_final(congress.observation[]) RENAME TO former_sum_error_final;
ALTER FUNCTION congress.avg_error_final(congress.observation[]) RENAME TO former_avg_error_final;

-- The samples that the current user may read. The error aggregates ask once for each group, so
-- the usual case is settled without a function call.
CREATE OR REPLACE VIEW congress.readable WITH (security_barrier) AS
SELECT s.id, s.generation, s.name, s.caught_up_at, s.unfollowed_since, s.design -> 'settings' AS settings, s.design
FROM congress.stored_samples s
WHERE CASE WHEN s.installation = (TABLE congress.installation) THEN
               s.dimension_oids = '{}' AND has_table_privilege(s.relation_oid, 'SELECT') AND NOT row_security_active(s.relation_oid)
               AND has_schema_privilege((pg_identify_object_as_address('pg_class'::regclass, s.relation_oid, 0)).object_names[1], 'USAGE')
               OR congress.may_read(s.relation_oid, s.dimension_oids, s.design)
           ELSE congress.may_read((congress.restored_relations(s.id))[1], (congress.restored_relations(s.id))[2:], s.design) END;

-- The calls that people try first exist only to show the right form. They fail on the first row,
-- or at the end if there is none.
CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING
        MESSAGE = 'an error aggregate takes one argument, which includes the stratum',
        HINT = 'Write congress.sum_error((x, _gid)), congress.sum_error((x, _gid, ''x'')) or the same for avg_error, with two pairs of parentheses, or congress.count_error(_gid).';
END
$$;

-- The session's congress.confidence, checked. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.read_confidence(setting text) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    confidence float8 := 0;
BEGIN
    IF setting ~ '^ *[0-9]{0,9}[.]?[0-9]{1,20} *%? *$' THEN
        confidence := split_part(setting, '%', 1)::numeric / CASE WHEN setting ~ '%' THEN 100 ELSE 1 END;
    END IF;
    IF confidence <= 0 OR confidence >= 1 THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('congress.confidence is %L, which is not a number between 0 and 1', setting),
            HINT = 'For 95%, run SET congress.confidence = 0.95.';
    END IF;
    RETURN confidence;
END
$$;

-- The session's congress.bound, checked and in lower case. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.read_bound(setting text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    bound text := lower(btrim(setting) COLLATE "C");
BEGIN
    IF bound = 'hoeffding' THEN
        RAISE feature_not_supported USING
            MESSAGE = 'the hoeffding bound needs the range of the values, and no range is known to an error aggregate',
            HINT = 'Set congress.bound to auto, normal or chebyshev, or run "congressd query --bound hoeffding" on a --measure of the sample.';
    ELSIF bound NOT IN ('auto', 'normal', 'chebyshev') THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('congress.bound is %L, which is not a bound', bound),
            HINT = 'Set it to auto, normal or chebyshev.';
    END IF;
    RETURN bound;
END
$$;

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

-- Whether exact moments prove that a stratum adds no error to a group that has `matched` of its rows,
-- with values from low to high. All of its values must be one, and be those seen. Then either that value
-- is the neutral one, which is 0 for a sum and the mean for an avg, or the group has the whole stratum.
-- A group of few rows does not show that, since a filter may have passed them all by chance. One that
-- drops a tenth of the rows passes 30 in under 5% of samples. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.adds_no_error(
    stratum congress.exact_moments, matched float8, group_rows float8, low float8, high float8, neutral float8
) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT stratum.variance = 0
       AND low = high
       AND abs(low - stratum.mean) / 1e-6 <= abs(low) -- A real and the decimal that it stands for agree to six digits.
       AND matched <= stratum.sampled
       AND (low = neutral OR matched = stratum.sampled AND group_rows >= 30 AND stratum.finite = stratum.population)
$$;

-- The least half-width of a group, z · √floor, where floor is what the variance would be if the
-- group's rows were like their strata. With w = f (f − 1), and the exact mean μ and variance σ²,
--
--     floor = k² · Σ w · m · (σ² + μ² · (1 − m/n))
--
-- An aggregate cannot see the filter, so it compares the level of the rows with that of their strata.
-- Both are measured from the strata's near end, towards the tail.
--
--   - Rows that fall short by 1.5 standard errors start to lose the floor, and by 2.5 have lost it: the
--     filter has cut the tail. Had it not, an interval of two standard errors would miss anyway.
--   - Rows that fall short by less need no more than to reach their strata's level, and from there the
--     noise in how many rows pass and in which.
--   - Rows above their strata get k² = observed / expected. A filter that keeps the tail raises the mean
--     and the mean square alike.
--
-- likeness goes from 1 to 0 over the same distance, on either side. Rows that show no spread keep at
-- least the floor of one row. The sums are numeric, which neither overflows nor underflows. It relies
-- on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.floor_width(
    estimate text, known congress.exact_moments[], moments float8[], origin float8, ratio float8, z float8, no_spread boolean,
    OUT width float8, OUT likeness float8, OUT filtered boolean
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    sums      record;
    shortfall numeric; -- of the rows' level, towards the tail
    expected  numeric;
    distance  numeric; -- the shortfall in standard errors
    scale     numeric := 1; -- k²
    enough    float8;
BEGIN
    SELECT sum(w * m * (variance + level * level * (1 - m / n))) AS floor,
           sum(w * m * w * (variance + level * level * (1 - m / n))) / sum(w * m) AS one_row,
           sum(m * (1 - m / n) * (w * level * level + f * variance)) AS noise,
           sum(f * m * gap) AS gap,
           sqrt(sum(f * f * m * variance)) AS gap_error,
           sum(f * m * (mean - low)) AS above_low,
           sum(f * m * (high - mean)) AS below_high,
           bool_or(m < n) AS filtered,
           bool_and(variance IS NOT NULL) AS complete
    INTO sums
    FROM (SELECT s.sampled::numeric AS n,
                 moments[h][1]::numeric AS m,
                 (s.population / s.sampled)::numeric AS f,
                 (s.population / s.sampled * (s.population / s.sampled - 1))::numeric AS w,
                 nullif(s.variance, 'Infinity')::numeric AS variance,
                 s.mean::numeric AS mean,
                 s.low::numeric AS low,
                 s.high::numeric AS high,
                 (s.mean - origin - moments[h][2] / moments[h][1])::numeric AS gap,
                 -- An avg is in error by its residuals, and its rows tell their level best.
                 (CASE estimate WHEN 'avg' THEN moments[h][2] / moments[h][1] - ratio ELSE s.mean END)::numeric AS level
          FROM unnest(known) WITH ORDINALITY AS s (gid, population, sampled, finite, mean, variance, low, high, h)
          WHERE s.sampled < s.population
          OFFSET 0) AS strata;

    shortfall := CASE WHEN sums.above_low <= sums.below_high THEN sums.gap ELSE -sums.gap END;
    expected := least(sums.above_low, sums.below_high);
    distance := shortfall / nullif(sums.gap_error, 0);
    filtered := sums.filtered;
    likeness := CASE WHEN sums.complete AND distance IS NOT NULL THEN least(greatest(2.5 - abs(distance), 0), 1) ELSE 0 END;
    IF filtered AND distance > 0 THEN
        scale := least(greatest(2.5 - distance, 0), 1) ^ 2;
        enough := shortfall + z * sqrt(sums.noise);
    ELSIF filtered AND distance < 0 AND expected > 0 THEN
        scale := 1 - shortfall / expected;
    END IF;
    width := least(z * sqrt(scale * sums.floor), enough);
    IF no_spread THEN
        width := greatest(width, z * sqrt(sums.one_row));
    END IF;
END
$$;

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

-- The half-width of the interval around a count, sum or avg. For each stratum that the group has rows
-- of, it takes their congress.moments, their least and greatest value, and the name of their column
-- if the call gave one. Values are measured from origin. It relies on its caller's search_path.
--
--     variance = Σ N (N − n) / (n (n − 1)) · (q − s²/n)
--
-- The n − m sampled rows outside the group count as 0, so q − s²/n is the squared deviations within
-- the m rows plus m · mean² · (1 − m/n). Neither part is a difference of large numbers.
--
-- A sample that misses a long tail has a low sum and a low variance together, so auto adds to it:
--
--     half-width = t · √variance + (2 z² + 1) / 2 · |third moment| / variance
--
-- t has at most (variance / furthest)² degrees of freedom, where furthest is the most that one row adds
-- to the variance. That is Satterthwaite's rule by rows, and leaves one degree where one row decides.
-- The second term is three times that of Johnson's modified t: a sample shows less skew than its table
-- has, and three brings the coverage benchmark's longest tails to 87%. The third moment is taken from the
-- two extremes of the furthest row's stratum, which hold most of it where it matters, and cost no further pass.
CREATE OR REPLACE FUNCTION congress.half_width(
    estimate text, gids bigint[], moments float8[], lows float8[], highs float8[], names text[], origin float8
) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    bound      text := 'auto';
    confidence float8 := 0.95;
    z          float8 := 1.9599639845400536; -- congress.z_quantile(0.95)
    sizes      bigint[];
    known      congress.exact_moments[];
    sampled    float8;       -- n
    factor     float8;       -- f = N / n
    matched    float8;       -- m
    group_rows float8;       -- Σ m
    centre     float8;       -- s / n
    share      float8;       -- of the variance
    above      float8;       -- how far the greatest of the n rows lies from their centre
    below      float8;       -- and the least
    ratio      float8 := 0;  -- R: an avg is linearised as (y − R) / C
    divisor    float8 := 1;  -- C
    variance   float8 := 0;
    unevenness float8 := 0;  -- Satterthwaite's denominator
    furthest   float8 := 0;
    cubes      float8 := 0;  -- the third moment
    draws      float8;       -- an avg's rows in partly sampled strata
    filtered   boolean;      -- whether a whole stratum has rows outside the group
    heaviest   float8;       -- the greatest f of the partly sampled strata that show no spread
    freedom    float8;
    quantile   float8;
    width      float8;
    floored    record;
BEGIN
    IF current_setting('congress.confidence', true) <> '' THEN
        confidence := congress.read_confidence(current_setting('congress.confidence'));
        z := congress.z_quantile(confidence);
    END IF;
    IF current_setting('congress.bound', true) <> '' THEN
        bound := congress.read_bound(current_setting('congress.bound'));
    END IF;
    IF gids IS NULL THEN
        RETURN NULL;
    END IF;

    sizes := congress.stratum_sizes(gids);
    IF estimate = 'avg' THEN
        divisor := 0;
        draws := 0;
        FOR h IN 1..cardinality(gids) LOOP
            factor := sizes[h][1]::float8 / greatest(sizes[h][2], 1);
            ratio := ratio + moments[h][2] * factor;
            divisor := divisor + moments[h][1] * factor;
            draws := draws + CASE WHEN factor > 1 THEN moments[h][1] ELSE 0 END;
        END LOOP;
        ratio := ratio / divisor;
    END IF;
    IF names IS NOT NULL THEN
        known := congress.stratum_moments(gids, names);
        group_rows := (SELECT sum(m) FROM unnest(moments[:][1:1]) AS m);
        -- A stratum that is proved to add no error is as good as whole.
        FOR h IN 1..coalesce(cardinality(known), 0) LOOP
            IF congress.adds_no_error(known[h], moments[h][1], group_rows, lows[h] + origin, highs[h] + origin, ratio + origin) THEN
                sizes[h][1] := sizes[h][2];
            END IF;
        END LOOP;
    END IF;

    -- This loop is much of a query's time, so it has few statements. PostgreSQL raises an error on
    -- underflow and overflow, hence the limits on what is squared and cubed.
    FOR h IN 1..cardinality(gids) LOOP
        sampled := sizes[h][2];
        factor := sizes[h][1] / greatest(sampled, 1);
        matched := moments[h][1];
        IF factor <= 1 OR matched > sampled OR matched = sampled AND highs[h] - lows[h] = 0 AND (sampled > 1 OR estimate = 'count') THEN
            IF factor <= 1 THEN
                filtered := filtered OR matched < sampled;
            ELSIF matched = sampled THEN
                heaviest := greatest(heaviest, factor);
            ELSE
                RAISE WARNING 'no error bound for a group that holds a sampled row more than once' USING
                    HINT = 'Aggregate the many side of the join first, or run the query through "congressd query".';
                RETURN NULL;
            END IF;
            CONTINUE;
        END IF;
        centre := (moments[h][2] - matched * ratio) / sampled;
        share := factor * (factor - 1) * CASE
            -- A lone row shows no spread; its own square stands in, which errs on the wide side.
            WHEN sampled = 1 THEN greatest(abs(centre), 1e-145) ^ 2
            WHEN sampled = matched THEN moments[h][3] * sampled / (sampled - 1)
            ELSE (moments[h][3] + greatest(abs(centre), 1e-145) ^ 2 * sampled * (sampled - matched) / matched) * sampled / (sampled - 1)
        END;
        variance := variance + share;
        unevenness := unevenness + least(greatest(share, 1e-140), 1e150) ^ 2 / greatest(sampled - 1, 1);
        CONTINUE WHEN share < furthest; -- No row adds more than its stratum.
        above := least(greatest(highs[h] - ratio - centre, CASE WHEN matched < sampled THEN -centre END, 1e-90), 1e90);
        below := least(greatest(centre + ratio - lows[h], CASE WHEN matched < sampled THEN centre END, 1e-90), 1e90);
        IF factor * (factor - 1) * greatest(above, below) ^ 2 > furthest THEN
            furthest := factor * (factor - 1) * greatest(above, below) ^ 2;
            cubes := factor * (factor - 1) * (factor - 2) * (above ^ 3 - below ^ 3);
        END IF;
    END LOOP;

    IF variance < 1e-260 THEN -- no more than those limits have put there
        IF furthest = 0 AND heaviest IS NULL THEN
            RETURN congress.unseen_width(estimate, gids, moments, CASE WHEN known IS NOT NULL THEN names END,
                                         ratio + origin, divisor, CASE WHEN bound = 'auto' THEN z END);
        ELSIF estimate = 'count' THEN
            RETURN CASE WHEN filtered IS NOT TRUE THEN 0 WHEN bound = 'auto' THEN z * sqrt(2 * heaviest * (heaviest - 1)) END;
        END IF;
        variance := NULL; -- The sampled values agree, which says nothing of the others.
    END IF;
    IF bound <> 'auto' THEN
        RETURN sqrt(variance) / divisor * CASE bound WHEN 'normal' THEN z ELSE 1 / sqrt(1 - confidence) END;
    END IF;

    freedom := greatest(1, least((variance / sqrt(unevenness)) ^ 2,
                                 CASE WHEN estimate <> 'count' THEN (variance / greatest(furthest, variance / 1e6)) ^ 2 END,
                                 draws - 1));
    -- At 95%, a polynomial in 1 / freedom through six of R's values of ln t is good to 3e-5, and far cheaper.
    quantile := CASE confidence
        WHEN 0.95 THEN z * exp((1.21038809 + (0.7062095 + (0.17076209 + (-0.31967862 + 0.10148328 / freedom)
                                / freedom) / freedom) / freedom) / freedom)
        ELSE congress.t_quantile(confidence, freedom)
    END;
    IF estimate = 'count' THEN
        -- Two more rows on the scarcer side, as in Agresti and Coull's interval for a proportion.
        RETURN quantile * sqrt(variance + 2 * furthest);
    END IF;
    width := quantile * sqrt(variance) + (2 * z * z + 1) / 2 * abs(cubes) / variance;
    IF known IS NULL OR variance >= 'Infinity' THEN
        RETURN width / divisor;
    END IF;

    -- Exact moments replace those allowances, as far as the rows are like their strata. A filter may
    -- keep the tail without showing it, so a third stays under one, which leaves about Johnson's own term.
    floored := congress.floor_width(estimate, known, moments, origin, ratio, z, variance IS NULL);
    width := width - floored.likeness * CASE WHEN floored.filtered THEN 2 / 3.0 ELSE 1 END * (width - z * sqrt(variance));
    RETURN greatest(width, nullif(floored.width, 0)) / divisor;
END
$$;

-- Named views call this with no GIDs, to have the settings checked.
CREATE OR REPLACE FUNCTION congress.half_width(estimate text, gids bigint[], moments float8[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
BEGIN
    RETURN congress.half_width(estimate, gids, moments, NULL, NULL, NULL, 0);
END
$$;

-- The error of a sum or an avg, from the row values that an aggregate has gathered. They are the array
-- seen.f1, of the type array_type.
--
-- A query can read anonymous rows only by naming their types, and is much faster than a loop. So
-- there is a query for each type of number, and a loop converts whatever else comes. PL/pgSQL plans a
-- statement for one type, so none that reads seen.f1 may be reached by both types of array.
CREATE OR REPLACE FUNCTION congress.group_error(estimate text, seen record, array_type regtype) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off AS $$
DECLARE
    layout     bytea;
    value_type regtype;
    row_x      float8;
    row_gid    bigint;
    row_name   text;
    row_xs     float8[];
    row_gids   bigint[];
    row_names  text[];
    gids       bigint[];
    moments    float8[];
    lows       float8[];
    highs      float8[];
    names      text[];
    -- The error of a mean does not depend on the origin, so its values are taken from the first of
    -- them: a mean that dwarfs the spread costs no digits.
    origin     float8 := 0;
BEGIN
    IF array_type = 'record[]'::regtype THEN
        IF seen.f1 IS NULL THEN
            RETURN congress.half_width(estimate, NULL, NULL);
        END IF;
        -- Only its binary form tells the types of an anonymous row. That has the number of fields, and for each
        -- its type, its length and its bytes. So a bigint at the end takes 16 bytes, and a number's OID two.
        layout := record_send(seen.f1[1]);
        IF substr(layout, 1, 6) || substr(layout, length(layout) - 15, 8) = decode('00000002 0000 00000014 00000008', 'hex') THEN
            value_type := get_byte(layout, 6) * 256 + get_byte(layout, 7);
        ELSIF substr(layout, 1, 4) NOT IN (int4send(2), int4send(3)) THEN
            RETURN congress.wrong_arguments(NULL);
        END IF;
        IF estimate = 'avg' THEN
            FOREACH origin, row_gid IN ARRAY seen.f1 LOOP
                EXIT WHEN origin IS NOT NULL AND row_gid IS NOT NULL;
            END LOOP;
        END IF;
    ELSIF array_type = 'congress.observation[]'::regtype THEN
        value_type := 'congress.observation';
        IF estimate = 'avg' THEN
            FOREACH origin, row_gid IN ARRAY coalesce(seen.f1, '{}') LOOP
                EXIT WHEN origin IS NOT NULL AND row_gid IS NOT NULL;
            END LOOP;
        END IF;
    ELSE
        RETURN congress.wrong_arguments(NULL);
    END IF;

    CASE value_type
    WHEN 'smallint'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x smallint, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'integer'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x integer, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'bigint'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x bigint, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'real'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x real, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'double precision'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x double precision, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'numeric'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x numeric, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'congress.observation'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    ELSE
        FOREACH row_x, row_gid, row_name IN ARRAY seen.f1 LOOP
            row_xs := row_xs || row_x;
            row_gids := row_gids || row_gid;
            row_names := row_names || row_name;
        END LOOP;
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin),
               CASE WHEN count(name) > 0 THEN array_agg(name) END
        INTO gids, moments, lows, highs, names
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x), min(name COLLATE "C")
              FROM unnest(row_xs, row_gids, row_names) AS r (x, gid, name)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high, name);
    END CASE;
    RETURN congress.half_width(estimate, gids, moments, lows, highs, names, origin);
END
$$;

-- congress.sum_error((x, _gid)) and congress.sum_error((x, _gid, 'x')). Without superuser rights, only
-- array_append gathers rows in linear time: any transition function of ours would copy its state for
-- every row. So the value and its stratum travel as one row value, and the work is done once for each
-- group, on plans made once.
--
-- PostgreSQL picks among overloads without counting a row value's fields, so one polymorphic aggregate
-- takes both forms. PL/pgSQL takes no record[] as an argument, but it takes a row that holds one.
CREATE OR REPLACE FUNCTION congress.sum_error_final(seen anycompatiblearray) RETURNS float8
LANGUAGE sql STABLE PARALLEL RESTRICTED AS $$
    SELECT congress.group_error('sum', ROW(seen), pg_catalog.pg_typeof(seen))
$$;

CREATE OR REPLACE AGGREGATE congress.sum_error(anycompatible) (
    SFUNC = array_append, STYPE = anycompatiblearray, FINALFUNC = congress.sum_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.sum_error(anycompatible) IS
    'Error of sum(x * _sf). Write congress.sum_error((x, _gid, ''x'')) for a column, or congress.sum_error((x, _gid)) for any expression.';

-- Users' views that were made while sum_error took a congress.observation call this. Under that
-- name it would make every call ambiguous.
CREATE OR REPLACE AGGREGATE congress.observation_sum_error(congress.observation) (
    SFUNC = array_append, STYPE = congress.observation[], FINALFUNC = congress.sum_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.observation_sum_error(congress.observation) IS 'The same as congress.sum_error((x, _gid)).';

-- congress.avg_error((x, _gid)) and congress.avg_error((x, _gid, 'x')). It is built as sum_error is.
CREATE OR REPLACE FUNCTION congress.avg_error_final(seen anycompatiblearray) RETURNS float8
LANGUAGE sql STABLE PARALLEL RESTRICTED AS $$
    SELECT congress.group_error('avg', ROW(seen), pg_catalog.pg_typeof(seen))
$$;

CREATE OR REPLACE AGGREGATE congress.avg_error(anycompatible) (
    SFUNC = array_append, STYPE = anycompatiblearray, FINALFUNC = congress.avg_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.avg_error(anycompatible) IS
    'Error of sum(x * _sf) / sum(_sf). Write congress.avg_error((x, _gid, ''x'')) for a column, or congress.avg_error((x, _gid)) for any expression.';

CREATE OR REPLACE AGGREGATE congress.observation_avg_error(congress.observation) (
    SFUNC = array_append, STYPE = congress.observation[], FINALFUNC = congress.avg_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.observation_avg_error(congress.observation) IS 'The same as congress.avg_error((x, _gid)).';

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

DROP FUNCTION congress.former_sum_error_final, congress.former_avg_error_final;

GRANT EXECUTE ON FUNCTION congress.read_confidence, congress.read_bound, congress.stratum_moments, congress.read_moments,
    congress.adds_no_error, congress.floor_width, congress.unseen_width, congress.unseen_bands,
    congress.half_width(text, bigint[], float8[], float8[], float8[], text[], float8), congress.group_error,
    congress.sum_error_final, congress.sum_error(anycompatible), congress.avg_error_final, congress.avg_error(anycompatible) TO PUBLIC;
