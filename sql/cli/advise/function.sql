-- All visible functions of the name $2, in the schema $1 or else on the search path, summed up as
-- congress.resolve does. It is NULL if there are none.
SELECT /* congressd */ CASE WHEN count(*) > 0 THEN jsonb_build_object(
    'Aggregate', bool_or(p.prokind = 'a'), 'Volatile', bool_or(p.provolatile = 'v'),
    'ReturnsSet', bool_or(p.proretset), 'Builtin', bool_and(own),
    'Catalog', CASE WHEN bool_or(own) THEN jsonb_build_object(
        'Aggregate', bool_or(own AND p.prokind = 'a'), 'Volatile', bool_or(own AND p.provolatile = 'v'),
        'ReturnsSet', bool_or(own AND p.proretset)) END) END
FROM pg_proc p
JOIN pg_namespace n ON n.oid = p.pronamespace
CROSS JOIN LATERAL (SELECT n.nspname = 'pg_catalog') AS origin (own)
WHERE p.proname = $2::name
  AND CASE $1::name WHEN '' THEN n.nspname = ANY (current_schemas(true)) AND n.oid <> pg_my_temp_schema()
                    ELSE n.nspname = $1::name END
