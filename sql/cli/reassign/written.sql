-- The tables whose triggers call into the schemas $1, and whether this role may lock them. A lock
-- on a table covers its partitions and children.
WITH written AS (
    SELECT DISTINCT t.tgrelid FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid WHERE p.pronamespace = ANY ($1::oid[])
)
SELECT c.oid::regclass::text, pg_get_userbyid(c.relowner)::text, has_table_privilege(c.oid, 'UPDATE, DELETE, TRUNCATE')
FROM pg_class c
WHERE c.oid IN (TABLE written) AND c.relkind IN ('r', 'p')
  AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid AND NOT inhdetachpending AND inhparent IN (TABLE written))
ORDER BY 1
