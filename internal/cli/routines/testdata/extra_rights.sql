-- What the role $1 may do to congressd's objects that PUBLIC may not. Rights that open nothing are
-- left out: to write to a view that takes no writes, or to call a function with one's own rights.
WITH ours AS (SELECT oid, nspname FROM pg_namespace WHERE nspname ~ '^congress(_|$)')
SELECT privilege || ' on ' || c.oid::regclass
FROM pg_class c JOIN ours ON ours.oid = c.relnamespace,
     unnest(CASE WHEN c.relkind = 'S' THEN '{SELECT, UPDATE}'
                 WHEN c.relkind = 'v' AND pg_relation_is_updatable(c.oid, true) = 0 THEN '{SELECT}'
                 WHEN c.relkind IN ('r', 'p', 'v', 'm') THEN '{SELECT, INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER}'
            END::text[]) privilege
WHERE has_table_privilege($1::name, c.oid, privilege) AND NOT has_table_privilege('public', c.oid, privilege)
UNION ALL
SELECT 'EXECUTE on ' || p.oid::regproc
FROM pg_proc p JOIN ours ON ours.oid = p.pronamespace
WHERE p.prosecdef AND has_function_privilege($1::name, p.oid, 'EXECUTE') AND NOT has_function_privilege('public', p.oid, 'EXECUTE')
UNION ALL
SELECT 'CREATE on ' || nspname FROM ours WHERE has_schema_privilege($1::name, oid, 'CREATE')
