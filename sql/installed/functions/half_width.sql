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
--     half-width = t · √(variance + furthest) + (2 z² + 1) / 2 · |third moment| / variance
--
-- furthest is the most that one row adds to the variance: the doubt of one more such row. The second
-- term is three times that of Johnson's modified t, because a sample shows less skew than its table
-- has. The coverage benchmark chose both. The third moment is taken from each stratum's two extreme
-- rows, which hold most of it and cost no further pass.
CREATE OR REPLACE FUNCTION congress.half_width(
    estimate text, gids bigint[], moments float8[], lows float8[], highs float8[], names text[], origin float8
) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    bound      text := 'auto';
    confidence float8 := 0.95;
    z          float8 := 1.9599639845400536; -- congress.z_quantile(0.95)
    counts     boolean := estimate = 'count';
    sizes      bigint[];
    known      congress.exact_moments[];
    population float8;       -- N
    sampled    float8;       -- n
    matched    float8;       -- m
    weight     float8;       -- w = f (f − 1), for the scale factor f = N / n
    mean       float8;
    squares    float8;       -- q − s²/n, and then the stratum's share of the variance
    above      float8;       -- how far the greatest of the n rows lies from their mean
    below      float8;       -- and the least
    ratio      float8 := 0;  -- R: an avg is linearised as (y − R) / C
    divisor    float8 := 1;  -- C
    variance   float8 := 0;
    unevenness float8 := 0;  -- Satterthwaite's denominator
    furthest   float8 := 0;
    cubes      float8 := 0;  -- the third moment
    draws      float8 := 0;  -- Σ m over the strata that may be in error
    filtered   boolean := false;
    heaviest   float8 := 1;  -- the greatest f of the strata that add no error
    freedom    float8;
    quantile   float8;
    doubt      float8 := 1;  -- the share of auto's additions that applies
    floored    record;
    width      float8;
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
        FOR h IN 1..cardinality(gids) LOOP
            weight := sizes[h][1]::float8 / greatest(sizes[h][2], 1);
            ratio := ratio + moments[h][2] * weight;
            divisor := divisor + moments[h][1] * weight;
        END LOOP;
        ratio := ratio / divisor;
    END IF;
    IF names IS NOT NULL THEN
        known := congress.stratum_moments(gids, names);
        -- A stratum that is proved to add no error is as good as whole.
        FOR h IN 1..coalesce(cardinality(known), 0) LOOP
            IF congress.adds_no_error(known[h], moments[h][1], lows[h] + origin, highs[h] + origin, ratio + origin) THEN
                sizes[h][1] := sizes[h][2];
            END IF;
        END LOOP;
    END IF;

    FOR h IN 1..cardinality(gids) LOOP
        population := sizes[h][1];
        sampled := sizes[h][2];
        matched := moments[h][1];
        IF sampled >= population OR counts AND matched = sampled THEN
            filtered := filtered OR matched < sampled;
            heaviest := greatest(heaviest, population / greatest(sampled, 1));
            CONTINUE;
        ELSIF matched > sampled THEN
            RAISE WARNING 'no error bound for a group that holds a sampled row more than once' USING
                HINT = 'Aggregate the many side of the join first, or run the query through "congressd query".';
            RETURN NULL;
        END IF;
        draws := draws + matched;
        -- PostgreSQL raises an error on underflow and overflow, hence the limits on what is squared and cubed.
        -- A lone row shows no spread; its own square stands in, which errs on the wide side.
        mean := greatest(abs(moments[h][2] / matched - ratio), 1e-140);
        squares := moments[h][3] + matched * mean * mean * CASE WHEN sampled > 1 THEN 1 - matched / sampled ELSE 1 END;
        CONTINUE WHEN squares < 1e-270 + matched * mean * mean * 1e-28; -- equal values leave rounding noise
        weight := population * (population - sampled) / (sampled * sampled);
        squares := weight * squares * sampled / greatest(sampled - 1, 1);
        variance := variance + squares;
        unevenness := unevenness + least(greatest(squares, 1e-140), 1e150) ^ 2 / greatest(sampled - 1, 1);

        mean := ratio + (moments[h][2] - matched * ratio) / sampled;
        above := least(greatest(highs[h] - mean, CASE WHEN matched < sampled THEN ratio - mean END, 1e-90), 1e90);
        below := least(greatest(mean - lows[h], CASE WHEN matched < sampled THEN mean - ratio END, 1e-90), 1e90);
        furthest := greatest(furthest, weight * above * above, weight * below * below);
        cubes := cubes + weight * (population / sampled - 2) * (above * above * above - below * below * below);
    END LOOP;

    IF draws = 0 AND heaviest = 1 THEN
        RETURN congress.unseen_width(estimate, gids, moments, CASE WHEN known IS NOT NULL THEN names END,
                                     ratio + origin, divisor, CASE WHEN bound = 'auto' THEN z END);
    ELSIF draws = 0 THEN
        -- A count that holds all the sampled rows of its strata, unless a whole stratum shows that there is a filter.
        RETURN CASE WHEN NOT filtered THEN 0 WHEN bound = 'auto' THEN z * sqrt(2 * heaviest * (heaviest - 1)) END;
    ELSIF bound <> 'auto' THEN
        -- Sampled values that agree say nothing of the others.
        RETURN sqrt(nullif(variance, 0)) / divisor * CASE bound WHEN 'normal' THEN z ELSE 1 / sqrt(1 - confidence) END;
    END IF;

    IF variance > 0 THEN
        freedom := (variance / sqrt(unevenness)) ^ 2;
        IF estimate = 'avg' THEN
            freedom := least(freedom, draws - 1);
        END IF;
        quantile := congress.t_quantile(confidence, greatest(freedom, 1));
    END IF;
    IF counts THEN
        -- Two more rows on the scarcer side, as in Agresti and Coull's interval for a proportion.
        RETURN quantile * sqrt(variance + 2 * furthest);
    ELSIF known IS NOT NULL AND variance < 'Infinity' THEN
        floored := congress.variance_floor(estimate, known, moments, origin, ratio, variance = 0);
        -- Exact moments replace the guesses, as far as the rows are like their strata. Under a filter
        -- a third stays, which leaves the skew term as Johnson has it.
        quantile := quantile - floored.likeness * (quantile - z);
        doubt := 1 - floored.likeness * CASE WHEN floored.filtered THEN 2 / 3.0 ELSE 1 END;
        width := z * nullif(floored.deviation, 0);
    END IF;
    RETURN greatest(width, quantile * sqrt(variance + doubt * furthest)
                           + doubt * (z * z + 0.5) * abs(cubes) / nullif(variance, 0)) / divisor;
END
$$;

-- Named views call this with no GIDs, to have the settings checked.
CREATE OR REPLACE FUNCTION congress.half_width(estimate text, gids bigint[], moments float8[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
BEGIN
    RETURN congress.half_width(estimate, gids, moments, NULL, NULL, NULL, 0);
END
$$;
