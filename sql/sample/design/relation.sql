-- What decides whether a relation can be sampled, and how. $1 is its OID.
WITH RECURSIVE tree AS (
    SELECT $1::oid AS id
    UNION
    SELECT i.inhrelid FROM pg_inherits i JOIN tree ON i.inhparent = tree.id
)
SELECT c.oid, n.nspname::text, c.relname::text, c.relkind::text,
       c.relpersistence = 't' AS temporary,
       c.relrowsecurity AS row_security,
       pg_has_role(c.relowner, 'USAGE') AS owned,
       c.relkind = 'r' AND (SELECT count(*) > 1 FROM tree) AS inherited,
       EXISTS (SELECT FROM tree JOIN pg_class t ON t.oid = tree.id WHERE t.relkind = 'f') AS has_foreign,
       EXISTS (SELECT FROM tree JOIN pg_class t ON t.oid = tree.id WHERE t.relpersistence = 'u') AS has_unlogged,
       EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated = 'v') AS has_virtual,
       EXISTS (SELECT FROM pg_extension WHERE extname = 'citus') AS citus,
       EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb') AS timescale
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = $1
