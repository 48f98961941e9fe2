-- The IDs of the samples that the current user maintains: it and their owner hold each other's rights.
-- Only their rows of the catalog may steer what it does to a capture, though it may see others.
CREATE OR REPLACE FUNCTION congress.maintained() RETURNS integer[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(SELECT id FROM unnest(congress.samples_of(current_user)) AS id
                 WHERE pg_has_role(congress.owner_of(id), current_user, 'USAGE'));
END
$$;
