-- The error aggregates, and the quantiles that rewritten queries share with them.

-- PostgreSQL converts a row value such as (delay, _gid) to this type, whatever kind of number it holds.
CREATE TYPE congress.observation AS (x float8, gid bigint);

-- The z for which a standard normal value lies within ±z with the given probability.
-- Wichura's algorithm AS 241, good to about fifteen digits.
CREATE OR REPLACE FUNCTION congress.z_quantile(confidence float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    r float8;
BEGIN
    IF NOT (confidence > 0 AND confidence < 1) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('confidence %s is not between 0 and 1', confidence), HINT = 'Write 95% as 0.95.';
    ELSIF confidence <= 0.85 THEN
        r := 0.180625 - confidence * confidence / 4;
        RETURN confidence / 2
            * (((((((r * 2509.0809287301226727 + 33430.575583588128105) * r + 67265.770927008700853) * r
                   + 45921.953931549871457) * r + 13731.693765509461125) * r + 1971.5909503065514427) * r
                   + 133.14166789178437745) * r + 3.387132872796366608)
            / (((((((r * 5226.495278852854561 + 28729.085735721942674) * r + 39307.89580009271061) * r
                   + 21213.794301586595867) * r + 5394.1960214247511077) * r + 687.1870074920579083) * r
                   + 42.313330701600911252) * r + 1);
    END IF;
    r := sqrt(-ln((1 - confidence) / 2));
    IF r <= 5 THEN
        r := r - 1.6;
        RETURN (((((((r * 7.7454501427834140764e-4 + 0.0227238449892691845833) * r + 0.24178072517745061177) * r
                    + 1.27045825245236838258) * r + 3.64784832476320460504) * r + 5.7694972214606914055) * r
                    + 4.6303378461565452959) * r + 1.42343711074968357734)
             / (((((((r * 1.05075007164441684324e-9 + 5.475938084995344946e-4) * r + 0.0151986665636164571966) * r
                    + 0.14810397642748007459) * r + 0.68976733498510000455) * r + 1.6763848301838038494) * r
                    + 2.05319162663775882187) * r + 1);
    END IF;
    r := r - 5;
    RETURN (((((((r * 2.01033439929228813265e-7 + 2.71155556874348757815e-5) * r + 0.0012426609473880784386) * r
                + 0.026532189526576123093) * r + 0.29656057182850489123) * r + 1.7848265399172913358) * r
                + 5.4637849111641143699) * r + 6.6579046435011037772)
         / (((((((r * 2.04426310338993978564e-15 + 1.4215117583164458887e-7) * r + 1.8463183175100546818e-5) * r
                + 7.868691311456132591e-4) * r + 0.0148753612908506148525) * r + 0.13692988092273580531) * r
                + 0.59983220655588793769) * r + 1);
END
$$;

-- The t for which a value of Student's distribution lies within ±t with the given probability, to
-- about five digits. df need not be whole; below one there is no interval, and t is NULL.
CREATE OR REPLACE FUNCTION congress.t_quantile(confidence float8, df float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    a float8; b float8; c float8; d float8; x float8; y float8; t float8;
BEGIN
    IF df > 1e9 OR NOT (confidence > 1e-9 AND confidence < 1) THEN
        RETURN congress.z_quantile(confidence) * CASE df WHEN 'NaN' THEN df ELSE 1 END;
    ELSIF df < 1 + 1e-9 THEN
        RETURN CASE WHEN df > 1 - 1e-9 THEN 1 / tan(pi() / 2 * (1 - confidence)) END;
    ELSIF abs(df - 2) < 1e-9 THEN
        RETURN confidence * sqrt(2 / ((1 - confidence) * (1 + confidence)));
    END IF;

    -- Hill's algorithm 396: an expansion about the normal quantile, or one for the far tail.
    a := 1 / (df - 0.5);
    b := 48 / (a * a);
    c := ((20700 * a / b - 98) * a - 16) * a + 96.36;
    d := ((94.5 / (b + c) - 3) / b + 1) * sqrt(a * pi() / 2) * df;
    y := (d * (1 - confidence)) ^ (2 / df);
    IF y > 0.05 + a OR confidence < 0.5 THEN
        x := -congress.z_quantile(confidence);
        y := x * x;
        c := (((0.05 * d * x - 5) * x - 7) * x - 2) * x + b + c
             + CASE WHEN df < 5 THEN 0.3 * (df - 4.5) * (x + 0.6) ELSE 0 END;
        y := a * ((((((0.4 * y + 6.3) * y + 36) * y + 94.5) / c - y - 3) / b + 1) * x) ^ 2;
        t := sqrt(df * 2 * sinh(y / 2) * exp(y / 2)); -- exp(y) − 1, without cancellation
    ELSE
        t := sqrt(df * (((1 / (((df + 6) / (df * y) - 0.089 * d - 0.822) * (df + 2) * 3) + 0.5 / (df + 4)) * y - 1)
                        * (df + 1) / (df + 2) + 1 / y));
    END IF;
    IF df >= 3 THEN
        RETURN t;
    END IF;

    -- Below three degrees Hill's value is only a start for Newton's method on ln t. The probability
    -- is an incomplete beta function, summed from whichever end converges faster.
    DECLARE
        density float8; term float8; series float8; step float8;
    BEGIN
        a := df / 2 + 4;
        c := sqrt(a / pi()) * exp((-0.125 + (1 / 192.0 - 1 / (640 * a * a)) / (a * a)) / a) -- 1 / B(df/2, 1/2)
             * df * (df + 2) * (df + 4) * (df + 6) / ((df + 1) * (df + 3) * (df + 5) * (df + 7));
        FOR attempt IN 1..10 LOOP
            x := df / (df + t * t);
            y := t * t / (df + t * t);
            density := 2 * c * x ^ (df / 2) * sqrt(y);
            b := CASE WHEN x < y THEN df / 2 ELSE 0.5 END;
            term := 1;
            series := 1;
            FOR k IN 1..60 LOOP
                term := term * least(x, y) * (df / 2 - 0.5 + k) / (b + k);
                series := series + term;
                EXIT WHEN term < 1e-8;
            END LOOP;
            step := CASE WHEN x < y THEN series / df * ln(density * series / df / (1 - confidence))
                         ELSE series * ln(confidence / (density * series)) END;
            t := t * exp(step);
            EXIT WHEN abs(step) < 1e-3;
        END LOOP;
    END;
    RETURN t;
END
$$;

-- {count, sum, sum of squared deviations} of the values that are not NULL, in one pass. It is the
-- state behind the server's own avg and var_pop, which do not give up their count.
CREATE OR REPLACE AGGREGATE congress.moments(float8) (
    SFUNC = float8_accum, STYPE = float8[], INITCOND = '{0,0,0}', COMBINEFUNC = float8_combine, PARALLEL = SAFE
);

-- {N, n} for each of an ascending list of distinct GIDs. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.stratum_sizes(gids bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    strata integer := cardinality(gids);
    low    bigint  := gids[1];
    high   bigint  := gids[strata];
    sample integer := low / 10000000000;
    sizes  bigint[];
BEGIN
    -- A group's strata are often neighbours, and one range costs less than a probe for each.
    IF low > 0 AND high - low = strata - 1 THEN
        sizes := ARRAY(SELECT ARRAY[population, sampled] FROM congress.strata
                       WHERE sample_id = sample AND gid BETWEEN low AND high ORDER BY gid);
    ELSE
        LOOP
            sizes := sizes || ARRAY(SELECT ARRAY[population, sampled] FROM congress.strata
                                    WHERE sample_id = sample AND gid = ANY (gids) ORDER BY gid);
            EXIT WHEN sample = high / 10000000000;
            sample := (SELECT min(gid / 10000000000) FROM unnest(gids) AS gid WHERE gid / 10000000000 > sample);
        END LOOP;
    END IF;
    IF cardinality(sizes) <> 2 * strata THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('%s is not the GID of a stratum that this role may read',
                (SELECT min(gid) FROM (SELECT unnest(gids) EXCEPT SELECT gid FROM congress.strata) AS unknown (gid))),
            DETAIL = 'A GID holds only while its stratum exists, and for roles that may read the sample.',
            HINT = 'Pass the _gid column of an approx_ view, after the value: congress.sum_error((delay, _gid)).';
    END IF;
    RETURN sizes;
END
$$;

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

-- congress.count_error(_gid). It is built as sum_error is.
CREATE OR REPLACE FUNCTION congress.count_error_final(seen bigint[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off AS $$
DECLARE
    gids    bigint[];
    moments float8[];
BEGIN
    SELECT array_agg(gid), array_agg(stratum) INTO gids, moments
    FROM (SELECT gid, ARRAY[count(*), count(*), 0]::float8[] FROM unnest(seen) AS gid WHERE gid IS NOT NULL
          GROUP BY gid ORDER BY gid) AS strata (gid, stratum);
    RETURN congress.half_width('count', gids, moments);
END
$$;

CREATE OR REPLACE AGGREGATE congress.count_error(bigint) (
    SFUNC = array_append, STYPE = bigint[], FINALFUNC = congress.count_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.count_error(bigint) IS 'Error of sum(_sf). Write congress.count_error(_gid).';

-- The calls that people try first exist only to show the right form. They fail on the first row,
-- or at the end if there is none.
CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING
        MESSAGE = 'an error aggregate takes one argument, which includes the stratum',
        HINT = 'Write congress.sum_error((x, _gid)) or congress.avg_error((x, _gid)), with two pairs of parentheses, or congress.count_error(_gid).';
END
$$;

CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8, x float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS 'SELECT congress.wrong_arguments(state)';
CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8, x float8, gid float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS 'SELECT congress.wrong_arguments(state)';

CREATE OR REPLACE AGGREGATE congress.count_error(*) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.sum_error(float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.avg_error(float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.sum_error(float8, float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.avg_error(float8, float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);

GRANT USAGE ON TYPE congress.observation TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA congress TO PUBLIC;
