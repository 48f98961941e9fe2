-- The schemas of the captures that feed a sample.
CREATE OR REPLACE FUNCTION congress.captures_of(sample_id integer) RETURNS name[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(SELECT DISTINCT s.capture FROM congress.stored_sources s
                 WHERE s.sample_id = captures_of.sample_id AND s.capture IS NOT NULL);
END
$$;
