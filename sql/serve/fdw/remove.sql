-- The statements that drop the server $1 with its tables and user mappings. None cascades, so that
-- a view of the user's stops the removal.
SELECT statement FROM (
    SELECT 1, format('DROP FOREIGN TABLE %s', f.ftrelid::regclass)
    FROM pg_foreign_table f JOIN pg_foreign_server s ON s.oid = f.ftserver
    WHERE s.srvname = $1
    UNION ALL
    SELECT 2, format('DROP USER MAPPING FOR %I SERVER %I', usename, srvname)
    FROM pg_user_mappings WHERE srvname = $1
    UNION ALL
    SELECT 3, format('DROP SERVER %I', $1::name)
) AS steps (step, statement)
ORDER BY step
