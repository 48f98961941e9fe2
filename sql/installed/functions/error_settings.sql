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
