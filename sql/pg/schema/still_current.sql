SELECT version OPERATOR(pg_catalog.=) $1::pg_catalog.int8 AND NOT dirty
       AND NOT EXISTS (SELECT FROM pg_catalog.pg_stat_get_activity(NULL) WHERE application_name OPERATOR(pg_catalog.=) 'pg_restore')
FROM congress.schema_migrations
