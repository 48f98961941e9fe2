-- Stops the captures in the schemas $1.
SELECT setval(q.oid, stopped.value)
FROM (VALUES ('halted', 2), ('queued', -1)) AS stopped (name, value)
JOIN pg_class q ON q.relname = stopped.name AND q.relkind = 'S'
JOIN pg_namespace n ON n.oid = q.relnamespace AND n.nspname = ANY ($1::name[])
WHERE has_table_privilege(q.oid, 'UPDATE')
