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
    -- -1 is the _gid of a unit sample's view. Its _unit is a hash of 62 bits, and so nearly always far from every GID.
    IF low = -1 OR greatest(-(low / 10000000000), high / 10000000000) BETWEEN 1000000 AND (1::bigint << 62) / 10000000000
       AND NOT EXISTS (SELECT FROM congress.strata WHERE sample_id = high / 10000000000 AND gid = high)
    THEN
        RAISE invalid_parameter_value USING
            MESSAGE = 'the error aggregates do not take the rows of a unit sample',
            DETAIL = 'Their formulas are for rows that were drawn one by one. The rows of a unit are kept together, so the error would be too small.',
            HINT = 'Run the query on the table through "congressd query" or the port, which give errors that follow the units. Or sum each _unit first, '
                   'as y, and take 1.96 * sqrt(sum(y * y * _sf * (_sf - 1))).';
    END IF;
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
