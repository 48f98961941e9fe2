-- A view reads tables with its owner's rights, so a named view calls this for each table that it
-- joins to a sample. "columns" are those that it reads, or NULL for whole rows.
CREATE OR REPLACE FUNCTION congress.guard_table(relation regclass, columns name[]) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT has_schema_privilege(c.relnamespace, 'USAGE') AND NOT row_security_active(c.oid)
               AND has_any_column_privilege(c.oid, 'SELECT')
               AND (has_table_privilege(c.oid, 'SELECT') OR columns <@ ARRAY(
                        SELECT a.attname FROM pg_attribute a
                        WHERE a.attrelid = c.oid AND has_column_privilege(c.oid, a.attnum, 'SELECT')))
        FROM pg_class c WHERE c.oid = relation) IS NOT TRUE
    THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('permission denied for %s, which this view reads', relation),
            DETAIL = 'A named view is readable only by roles that may select what it reads and that row-level security does not restrict.',
            HINT = 'Ask for SELECT on that table.';
    END IF;
    RETURN true;
END
$$;
