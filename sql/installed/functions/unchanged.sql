-- Whether all that a sample depends on is as its last pass recorded it. Every read of a sample asks,
-- so it compares digests and looks no further.
CREATE OR REPLACE FUNCTION congress.unchanged(sample_id integer) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM
    FROM congress.stored_samples s LEFT JOIN congress.stored_sources was ON was.sample_id = s.id
    WHERE s.id = unchanged.sample_id
      AND (s.stale_reason IS NOT NULL OR s.shortage = 'starved' OR s.stalled OR s.unverified OR was.version IS NULL
           OR was.installation <> (TABLE congress.installation)
           OR was.version IS DISTINCT FROM (SELECT version FROM congress.catalog_version(was))
           OR was.halted_oid IS NOT NULL AND 0 IS DISTINCT FROM (
               SELECT pg_sequence_last_value(seqrelid) FROM pg_sequence
               WHERE seqrelid = was.halted_oid AND has_table_privilege(seqrelid, 'SELECT'))
           OR EXISTS (SELECT FROM congress.stored_truncations t
                      WHERE t.capture = was.capture AND t.xact <> ALL (was.truncations) OR t.sample_id = s.id));
    RETURN NOT FOUND;
END
$$;
