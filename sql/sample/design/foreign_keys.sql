-- The foreign keys that a relation declares. $1 is its OID. A key to a partitioned table has a
-- child constraint for each partition, which is left out. A key only tells which columns to join, so
-- one that is NOT VALID or NOT ENFORCED will do. conperiod is new in PostgreSQL 18.
SELECT k.confrelid,
       ARRAY(SELECT a.attname::text FROM unnest(k.conkey) WITH ORDINALITY AS c (attnum, place)
             JOIN pg_attribute a ON a.attrelid = k.conrelid AND a.attnum = c.attnum ORDER BY c.place),
       ARRAY(SELECT a.attname::text FROM unnest(k.confkey) WITH ORDINALITY AS c (attnum, place)
             JOIN pg_attribute a ON a.attrelid = k.confrelid AND a.attnum = c.attnum ORDER BY c.place),
       to_jsonb(k) @> '{"conperiod": true}'
FROM pg_constraint k
WHERE k.conrelid = $1 AND k.contype = 'f'
  AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.conrelid = k.conrelid)
ORDER BY k.conname
