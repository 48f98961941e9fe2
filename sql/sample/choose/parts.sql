-- The relations that hold the rows of the relation $1, with their pages and their bytes.
WITH RECURSIVE tree AS (
    SELECT $1::oid AS id
    UNION
    SELECT i.inhrelid FROM pg_inherits i JOIN tree ON i.inhparent = tree.id
)
SELECT c.oid::regclass::text, c.relkind IN ('r', 'm') AS local, c.relkind = 'f' AND c.reltuples <= 0 AS unknown,
       size.pages, pg_table_size(c.oid)::float8,
       CASE WHEN c.relpages > 0 AND c.reltuples > 0 THEN c.reltuples / c.relpages * size.pages ELSE 0 END AS rows
FROM tree
JOIN pg_class c ON c.oid = tree.id,
LATERAL (SELECT pg_relation_size(c.oid) / current_setting('block_size')::float8 AS pages) AS size
WHERE c.relkind <> 'p'
ORDER BY 1
