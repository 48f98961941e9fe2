-- A relation by the name that a query gives it, with its columns and its unique keys.
SELECT c.oid, n.nspname::text, c.relname::text, c.oid::regclass::text,
       n.nspname !~ '^(pg_|information_schema$|congress(_[0-9]+)?$)' AND c.relkind IN ('r', 'p', 'm', 'v', 'f')
           AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
           AND NOT (c.relkind = 'v' AND c.relname ~ '^approx_'),
       ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
       to_jsonb(ARRAY(
           SELECT to_jsonb(ARRAY(SELECT attname FROM pg_attribute
                                 WHERE attrelid = c.oid AND attnum = ANY (i.indkey[0:i.indnkeyatts - 1])))
           FROM pg_index i
           WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL))
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = to_regclass($1)
