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
