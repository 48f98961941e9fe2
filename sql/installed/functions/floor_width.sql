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
