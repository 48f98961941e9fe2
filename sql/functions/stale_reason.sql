-- Why a sample cannot be taken as current, or NULL if it can. It needs no daemon.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT coalesce(
            CASE WHEN NOT EXISTS (SELECT FROM pg_class c WHERE c.oid = s.relation) THEN 'its table has been dropped' END,
            s.stale_reason,
            (SELECT 'its table was truncated' FROM congress.truncations t WHERE t.sample_id = s.id LIMIT 1),
            congress.capture_fault(s.id),
            CASE WHEN s.shortage = 'starved' THEN 'a group has lost all its sampled rows and awaits a top-up' END)
        FROM congress.samples s WHERE s.id = stale_reason.sample_id);
END
$$;
