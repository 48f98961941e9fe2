-- A relation's columns, with domains replaced by their base types. $1 is its OID.
WITH RECURSIVE typed AS (
    SELECT attnum, atttypid AS type, atttypmod AS modifier
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT typed.attnum, t.typbasetype, t.typtypmod
    FROM typed JOIN pg_type t ON t.oid = typed.type AND t.typtype = 'd'
)
SELECT a.attname::text, a.attnum, format_type(t.oid, typed.modifier),
       coalesce(quote_ident(n.nspname) || '.' || quote_ident(c.collname), ''),
       coalesce(NOT c.collisdeterministic, false), t.oid <> a.atttypid, a.attnotnull
FROM typed
JOIN pg_type t ON t.oid = typed.type AND t.typtype <> 'd'
JOIN pg_attribute a ON a.attrelid = $1 AND a.attnum = typed.attnum
LEFT JOIN pg_collation c ON c.oid = a.attcollation AND c.oid <> t.typcollation
LEFT JOIN pg_namespace n ON n.oid = c.collnamespace
ORDER BY a.attnum
