-- Only AuxRel's owner may analyze it, and every sample's owner needs that done after a build.
CREATE OR REPLACE FUNCTION congress.analyze_aux() RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
BEGIN
    ANALYZE (SKIP_LOCKED) congress.stored_aux;
END
$$;
