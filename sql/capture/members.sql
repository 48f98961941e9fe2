-- A table and all that inherit from it, parents first. A partition inherits its parent's row trigger.
WITH RECURSIVE tree (id, depth) AS (
    SELECT $1::text::regclass::oid, 0
    UNION
    SELECT i.inhrelid, tree.depth + 1 FROM tree JOIN pg_inherits i ON i.inhparent = tree.id
)
SELECT c.oid, c.oid::regclass::text, c.relispartition AND min(tree.depth) > 0,
       c.relkind = 'r' AND NOT EXISTS (SELECT FROM pg_inherits i WHERE c.oid IN (i.inhrelid, i.inhparent)),
       c.relkind IN ('r', 'p') AND c.relpersistence = 'p'
FROM tree JOIN pg_class c ON c.oid = tree.id
GROUP BY c.oid
ORDER BY max(tree.depth), c.oid
