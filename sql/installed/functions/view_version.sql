-- A digest of all that a named view of some samples takes for granted about a user's view that it
-- was made through: its identity, owner, options, query and columns, and which of its tables are the
-- samples'. It is NULL if there is no such view. It locks neither the view nor its tables.
CREATE OR REPLACE FUNCTION congress.view_version(name name[], samples integer[]) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    sampled oid[] := ARRAY(SELECT unnest(s.relation || s.dimensions) FROM congress.located s WHERE s.id = ANY (samples));
BEGIN
    RETURN (
        SELECT hashtextextended(concat_ws(' ', v.oid, v.relowner, v.reloptions, r.ev_action,
                   ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = v.oid AND attnum > 0 ORDER BY attnum),
                   ARRAY(SELECT DISTINCT refobjid FROM pg_depend
                         WHERE classid = 'pg_rewrite'::regclass AND objid = r.oid
                           AND refclassid = 'pg_class'::regclass AND refobjid = ANY (sampled)
                         ORDER BY 1)), 0)
        FROM congress.named_relation(view_version.name) v
        JOIN pg_rewrite r ON r.ev_class = v.oid AND r.rulename = '_RETURN'
        WHERE v.relkind = 'v');
END
$$;
