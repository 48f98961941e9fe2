-- A sample belongs to the owner of its schema, so ownership follows REASSIGN OWNED and a restore.
-- While the schema is missing, it belongs to the role that last had it.
CREATE OR REPLACE FUNCTION congress.owner_of(sample_id integer) RETURNS oid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN coalesce(
        (SELECT nspowner FROM pg_namespace WHERE nspname = ('congress_' || sample_id)::name),
        (SELECT r.oid FROM congress.stored_samples s JOIN pg_roles r ON r.rolname = s.last_owner WHERE s.id = sample_id));
END
$$;
