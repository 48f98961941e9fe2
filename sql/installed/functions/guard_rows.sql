-- A view reads tables under its owner's row security, so a named view calls this for each table that
-- it joins to a sample. A reader would otherwise get the owner's rows in place of its own.
CREATE OR REPLACE FUNCTION congress.guard_rows(relation regclass, sample_id integer) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT congress.row_security_binds(t, congress.owner_of(sample_id)) FROM pg_class t WHERE t.oid = relation AND t.relrowsecurity) THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('row-level security restricts %s for the owner of this named view', relation),
            HINT = 'Run the view''s query with "congressd query", or through the port.';
    END IF;
    RETURN true;
END
$$;
