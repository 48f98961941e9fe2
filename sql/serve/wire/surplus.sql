-- The port's prepared statements on this server connection, but for the newest.
SELECT name FROM pg_catalog.pg_prepared_statements
WHERE pg_catalog.starts_with(name, 'congressd:')
ORDER BY prepare_time DESC
OFFSET {{.}}
