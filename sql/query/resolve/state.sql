-- Whether the lookup of names can run, and how the session reads and prints constants. It is asked
-- in a way that raises no error in any database and under any search_path.
SELECT pg_catalog.pg_current_xact_id_if_assigned() IS NOT NULL AS has_written,
       (SELECT pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_function_privilege(p.oid, 'EXECUTE')
        FROM pg_catalog.pg_proc p
        JOIN pg_catalog.pg_namespace n ON n.oid OPERATOR(pg_catalog.=) p.pronamespace
        WHERE p.proname OPERATOR(pg_catalog.=) 'resolve' AND n.nspname OPERATOR(pg_catalog.=) 'congress'
        LIMIT 1) AS allowed,
       pg_catalog.current_setting('standard_conforming_strings'),
       pg_catalog.current_setting('DateStyle'),
       pg_catalog.current_setting('extra_float_digits')
