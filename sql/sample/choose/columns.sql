-- What keys, indexes, partitioning and statistics say of each column of the relation $1. An index or
-- a foreign key of a partition counts as the table's.
WITH RECURSIVE tree AS (
    SELECT $1::oid AS id
    UNION
    SELECT i.inhrelid FROM pg_inherits i JOIN tree ON i.inhparent = tree.id
), use AS (
    SELECT i.indrelid AS id, i.indkey[0] AS attnum,
           CASE WHEN i.indisunique AND i.indnkeyatts = 1 AND i.indpred IS NULL THEN 'unique' ELSE 'index' END AS kind
    FROM tree JOIN pg_index i ON i.indrelid = tree.id AND i.indisvalid
    UNION ALL
    SELECT k.conrelid, unnest(k.conkey), 'foreign key' FROM tree JOIN pg_constraint k ON k.conrelid = tree.id AND k.contype = 'f'
    UNION ALL
    SELECT p.partrelid, unnest(p.partattrs::int2[]), 'partition' FROM tree JOIN pg_partitioned_table p ON p.partrelid = tree.id AND p.partstrat <> 'h'
), uses AS (
    SELECT a.attname, array_agg(DISTINCT use.kind) AS kinds
    FROM use JOIN pg_attribute a ON a.attrelid = use.id AND a.attnum = use.attnum
    GROUP BY 1
), statistics AS (
    SELECT DISTINCT ON (s.attname) s.attname, s.n_distinct
    FROM pg_stats s
    WHERE (s.schemaname, s.tablename) = (SELECT n.nspname, c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = $1)
    ORDER BY s.attname, s.inherited DESC
)
SELECT a.attname::text, quote_ident(a.attname), coalesce(uses.kinds, '{}'), coalesce(statistics.n_distinct, 0)::float8
FROM pg_attribute a LEFT JOIN uses USING (attname) LEFT JOIN statistics USING (attname)
WHERE a.attrelid = $1 AND a.attnum > 0 AND NOT a.attisdropped
