-- The names of the views that lead to a sampled table, through any number of layers but no security
-- barrier, and whether one of the given aggregates is called on the way. The port asks before a
-- client's transaction, whatever role that will take, so this must not wait for a lock.
CREATE OR REPLACE FUNCTION congress.views_on_samples(aggregate_names name[]) RETURNS TABLE (name name, aggregates boolean)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET jit = off SET lock_timeout = 1 SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    -- The server records no dependency on its own functions, so only the stored rule shows a call.
    calls text := (SELECT ':aggfnoid (?:' || string_agg(oid::text, '|') || ') '
                   FROM pg_proc WHERE proname = ANY (aggregate_names) AND prokind = 'a');
BEGIN
    RETURN QUERY
    WITH RECURSIVE reached (id, view_name, aggregated) AS (
        SELECT relation::oid, NULL::name, false FROM congress.located
        UNION
        SELECT v.oid, v.relname, below.aggregated OR r.ev_action::text ~ calls
        FROM reached below,
        LATERAL (SELECT DISTINCT objid FROM pg_depend
                 WHERE refclassid = 'pg_class'::regclass AND refobjid = below.id AND classid = 'pg_rewrite'::regclass) AS d,
        LATERAL (SELECT ev_class, ev_action FROM pg_rewrite WHERE oid = d.objid AND rulename = '_RETURN' OFFSET 0) AS r,
        LATERAL (SELECT oid, relname, reloptions FROM pg_class WHERE oid = r.ev_class AND relkind = 'v' OFFSET 0) AS v
        WHERE v.oid <> below.id
          AND NOT EXISTS (SELECT FROM pg_options_to_table(v.reloptions)
                          WHERE CASE option_name WHEN 'security_barrier' THEN option_value::boolean END)
    )
    SELECT view_name, bool_or(aggregated) FROM reached WHERE view_name IS NOT NULL GROUP BY 1;
END
$$;
