-- How many strata ANALYZE found in the sample that has a schema.
SELECT c.reltuples::pg_catalog.int8
FROM pg_catalog.pg_class c
WHERE c.relname OPERATOR(pg_catalog.=) 'gids'
  AND c.relnamespace OPERATOR(pg_catalog.=) pg_catalog.to_regnamespace($1)
  AND c.reltuples OPERATOR(pg_catalog.>) 0::pg_catalog.float4
