-- A relation's columns, with domains replaced by their base types. $1 is its OID.
WITH RECURSIVE tree AS (
    SELECT $1::oid AS id
    UNION
    SELECT i.inhrelid FROM pg_inherits i JOIN tree ON i.inhparent = tree.id
), nullable AS (
    -- NOT NULL proves nothing while it is NOT VALID, in a child that lacks it, or in a foreign table.
    SELECT a.attname
    FROM tree JOIN pg_class c ON c.oid = tree.id JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
    WHERE NOT a.attnotnull OR c.relkind = 'f'
       OR EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'n' AND k.conkey[1] = a.attnum AND NOT k.convalidated)
), typed AS (
    SELECT attnum, atttypid AS type, atttypmod AS modifier
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT typed.attnum, t.typbasetype, t.typtypmod
    FROM typed JOIN pg_type t ON t.oid = typed.type AND t.typtype = 'd'
)
SELECT a.attname::text, a.attnum, format_type(t.oid, typed.modifier),
       coalesce(quote_ident(n.nspname) || '.' || quote_ident(c.collname), ''),
       coalesce(NOT c.collisdeterministic, false), t.oid <> a.atttypid, a.attname NOT IN (TABLE nullable),
       t.typtype = 'e'
FROM typed
JOIN pg_type t ON t.oid = typed.type AND t.typtype <> 'd'
JOIN pg_attribute a ON a.attrelid = $1 AND a.attnum = typed.attnum
LEFT JOIN pg_collation c ON c.oid = a.attcollation AND c.oid <> t.typcollation
LEFT JOIN pg_namespace n ON n.oid = c.collnamespace
ORDER BY a.attnum
