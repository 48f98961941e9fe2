-- Why the changes to a sample's tables can no longer be followed, or NULL if they can. A fault is
-- mended by fitting the sample to its tables again and reinstalling its triggers.
CREATE OR REPLACE FUNCTION congress.capture_fault(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off
SET quote_all_identifiers = off AS $$
BEGIN
    RETURN (
        SELECT min(coalesce(CASE
            WHEN c.oid IS NULL AND was.place = 0 THEN 'its table has been dropped'
            WHEN c.oid IS NULL THEN 'a table that it joins has been dropped'
            WHEN c.relrowsecurity THEN format('%I is now under row-level security', c.relname)
            WHEN now.columns IS DISTINCT FROM was.columns
                THEN format('a column of %I that it uses was renamed, retyped or dropped', c.relname)
            WHEN now.tree <> was.tree
                THEN format('the partitions, inheritance or logging of %I changed', c.relname)
            WHEN now.triggers <> was.triggers
                THEN format('its triggers on %I are missing or disabled', c.relname)
            WHEN halted.value = 1 THEN 'its queue passed the backlog limit, so capture stopped'
            WHEN halted.value <> 0 THEN 'a change could not be queued, so capture stopped'
            WHEN now.installation <> was.installation THEN NULL
            WHEN now.definitions <> was.definitions
                THEN format('a column of %I, a function or an enum label that it uses was replaced', c.relname)
            WHEN now.wiring <> was.wiring
                THEN format('its triggers on %I were disabled, or a partition was detached, for a time', c.relname)
            -- Either alone is harmless: SET DEFAULT, say, or VACUUM FULL.
            WHEN now.column_versions <> was.column_versions AND now.files <> was.files
                THEN format('a column of %I that it uses was altered and the table rewritten', c.relname)
            END,
            -- This comes last, so that it is given only when nothing else is wrong.
            (SELECT 'a new partition or child table has yet to be counted' FROM pg_inherits i
             WHERE i.inhparent = ANY (was.members::oid[]) AND i.inhrelid <> ALL (was.members::oid[]) LIMIT 1)))
        FROM congress.sources was
        CROSS JOIN LATERAL congress.fingerprint(was) now
        LEFT JOIN pg_class c ON c.oid = was.relation
        CROSS JOIN LATERAL (
            SELECT CASE WHEN was.halted IS NULL THEN 0 ELSE coalesce(
                (SELECT pg_sequence_last_value(seqrelid) FROM pg_sequence
                 WHERE seqrelid = was.halted AND has_table_privilege(seqrelid, 'SELECT')), 2) END
            OFFSET 0) AS halted (value)
        WHERE was.sample_id = capture_fault.sample_id);
END
$$;
