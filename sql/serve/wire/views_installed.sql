-- One row if the current user may call congress.views_on_samples. It raises no error in any database.
SELECT FROM pg_catalog.pg_proc p
JOIN pg_catalog.pg_namespace n ON n.oid OPERATOR(pg_catalog.=) p.pronamespace
WHERE p.proname OPERATOR(pg_catalog.=) 'views_on_samples' AND n.nspname OPERATOR(pg_catalog.=) 'congress'
  AND pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_function_privilege(p.oid, 'EXECUTE')
