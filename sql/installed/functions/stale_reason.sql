-- Why a sample cannot be taken as current, or NULL if it can. It needs no daemon.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF congress.unchanged(sample_id) THEN
        RETURN NULL;
    END IF;
    RETURN (
        SELECT coalesce(
            CASE WHEN NOT EXISTS (SELECT FROM pg_class c WHERE c.oid = s.relation) THEN 'its table has been dropped' END,
            s.stale_reason,
            congress.capture_fault(s.id),
            (SELECT 'its table was truncated' FROM congress.stored_truncations t WHERE t.sample_id = s.id LIMIT 1),
            (SELECT CASE
                 WHEN bool_or(change = 'truncated') AND s.design ->> 'maintenance' = 'manual' THEN 'its table was truncated or rewritten'
                 WHEN bool_or(change = 'truncated') THEN 'its table, or a partition of it, was truncated'
                 WHEN bool_or(change = 'removed') THEN 'a partition or child table was detached or dropped'
                 WHEN bool_or(change = 'rewired') THEN 'a partition was detached, or lacked its triggers, for a time'
                 WHEN count(*) > 0 THEN 'a new partition or child table has yet to be counted' END
             FROM congress.member_changes(s.id)
             -- One that has never held a row changes no answer.
             WHERE change <> 'added' OR pg_relation_size(relation) > 0),
            CASE WHEN s.shortage = 'starved' THEN 'a group has lost all its sampled rows and awaits a top-up'
                 WHEN s.stalled THEN 'its queued changes cannot be applied; its owner sees why in "congressd status"' END)
        FROM congress.located s WHERE s.id = stale_reason.sample_id);
END
$$;
