-- Why a sample cannot be taken as current, or NULL if it can. It needs no daemon. Every read of a
-- sample calls it, so it looks for a fault only once the system catalogs have changed.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM
    FROM congress.samples s LEFT JOIN congress.sources was ON was.sample_id = s.id
    WHERE s.id = stale_reason.sample_id
      AND (s.stale_reason IS NOT NULL OR s.shortage = 'starved' OR was.version IS NULL
           OR was.version IS DISTINCT FROM (SELECT version FROM congress.catalog_version(was))
           OR was.halted IS NOT NULL AND 0 IS DISTINCT FROM (
               SELECT pg_sequence_last_value(seqrelid) FROM pg_sequence
               WHERE seqrelid = was.halted AND has_table_privilege(seqrelid, 'SELECT'))
           OR EXISTS (SELECT FROM congress.truncations t WHERE t.sample_id = stale_reason.sample_id));
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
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
