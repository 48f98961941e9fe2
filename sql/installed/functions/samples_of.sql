-- The IDs of the samples whose owner's rights a role holds. The owners of schemas are no secret.
CREATE OR REPLACE FUNCTION congress.samples_of(role name) RETURNS integer[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        SELECT s.id FROM congress.stored_samples s
        LEFT JOIN pg_namespace n ON n.nspname = ('congress_' || s.id)::name
        WHERE pg_has_role(role, coalesce(n.nspowner, (SELECT oid FROM pg_roles WHERE rolname = s.last_owner)), 'USAGE'));
END
$$;
