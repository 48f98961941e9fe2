-- A sample belongs to the owner of its schema, so ownership follows REASSIGN OWNED and a restore.
CREATE OR REPLACE FUNCTION congress.owner_of(sample_id integer) RETURNS oid
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT nspowner FROM pg_namespace WHERE nspname = ('congress_' || sample_id)::name);
END
$$;
