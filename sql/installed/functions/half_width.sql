-- The half-width of the interval around a count, sum or avg, from the moments of the rows that one
-- group holds in each of its strata. It relies on its caller's search_path.
--
--     variance = Σ N (N − n) / (n (n − 1)) · (q − s²/n)
--
-- The n − m sampled rows outside the group count as 0, so q − s²/n is the squared deviations within
-- the m rows plus m · mean² · (1 − m/n). Neither part is a difference of large numbers.
CREATE OR REPLACE FUNCTION congress.half_width(estimate text, gids bigint[], moments float8[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    bound      text := coalesce(nullif(current_setting('congress.bound', true), ''), 'auto');
    setting    text := current_setting('congress.confidence', true);
    confidence float8 := 0.95;
    sizes      bigint[];
    population float8;       -- N
    sampled    float8;       -- n
    matched    float8;       -- m
    mean       float8;
    squares    float8;       -- q − s²/n, and then the stratum's share of the variance
    ratio      float8 := 0;  -- R: an avg is linearised as (y − R) / C
    divisor    float8 := 1;  -- C
    variance   float8 := 0;
    unevenness float8 := 0;  -- Satterthwaite's denominator
    exact      boolean := true;
BEGIN
    IF setting <> '' THEN
        confidence := CASE WHEN setting ~ '^ *[0-9]{0,9}[.]?[0-9]{1,20} *%? *$'
                           THEN split_part(setting, '%', 1)::numeric / CASE WHEN setting ~ '%' THEN 100 ELSE 1 END
                           ELSE 0 END;
        IF confidence <= 0 OR confidence >= 1 THEN
            RAISE invalid_parameter_value USING
                MESSAGE = format('congress.confidence is %L, which is not a number between 0 and 1', setting),
                HINT = 'For 95%, run SET congress.confidence = 0.95.';
        END IF;
    END IF;
    IF bound <> 'auto' THEN
        bound := lower(btrim(bound) COLLATE "C");
        IF bound = 'hoeffding' THEN
            RAISE feature_not_supported USING
                MESSAGE = 'the hoeffding bound needs the range of the values, and no range is known to an error aggregate',
                HINT = 'Set congress.bound to auto, normal or chebyshev, or run "congressd query --bound hoeffding" on a --measure of the sample.';
        ELSIF bound NOT IN ('auto', 'normal', 'chebyshev') THEN
            RAISE invalid_parameter_value USING
                MESSAGE = format('congress.bound is %L, which is not a bound', bound),
                HINT = 'Set it to auto, normal or chebyshev.';
        END IF;
    END IF;
    IF gids IS NULL THEN
        RETURN NULL;
    END IF;

    sizes := congress.stratum_sizes(gids);
    IF estimate = 'avg' THEN
        divisor := 0;
        FOR h IN 1..cardinality(gids) LOOP
            ratio := ratio + moments[h][2] * sizes[h][1] / greatest(sizes[h][2], 1);
            divisor := divisor + moments[h][1] * sizes[h][1] / greatest(sizes[h][2], 1);
        END LOOP;
        ratio := ratio / divisor;
    END IF;

    FOR h IN 1..cardinality(gids) LOOP
        population := sizes[h][1];
        sampled := sizes[h][2];
        matched := moments[h][1];
        CONTINUE WHEN sampled >= population OR matched = sampled AND estimate = 'count';
        IF matched > sampled THEN
            RAISE WARNING 'no error bound for a group that holds a sampled row more than once' USING
                HINT = 'Aggregate the many side of the join first, or run the query through "congressd query".';
            RETURN NULL;
        END IF;
        exact := false;
        -- PostgreSQL raises an error on underflow and overflow, hence the limits on what is squared.
        -- A lone row shows no spread; its own square stands in, which errs on the wide side.
        mean := greatest(abs(moments[h][2] / matched - ratio), 1e-140);
        squares := moments[h][3] + matched * mean * mean * CASE WHEN sampled > 1 THEN 1 - matched / sampled ELSE 1 END;
        CONTINUE WHEN squares < 1e-270 + matched * mean * mean * 1e-28; -- equal values leave rounding noise
        squares := population * (population - sampled) / (sampled * greatest(sampled - 1, 1)) * squares;
        variance := variance + squares;
        unevenness := unevenness + least(greatest(squares, 1e-140), 1e150) ^ 2 / greatest(sampled - 1, 1);
    END LOOP;

    RETURN CASE
        WHEN exact THEN 0
        WHEN bound = 'normal' THEN congress.z_quantile(confidence) * sqrt(variance) / divisor
        WHEN variance = 0 THEN NULL -- the sampled values agree, which says nothing of the others
        WHEN bound = 'chebyshev' THEN sqrt(variance / (1 - confidence)) / divisor
        ELSE congress.t_quantile(confidence, greatest((variance / sqrt(unevenness)) ^ 2, 1)) * sqrt(variance) / divisor
    END;
END
$$;
