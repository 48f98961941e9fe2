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
