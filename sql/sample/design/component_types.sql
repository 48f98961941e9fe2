-- The types $1 and all that they are made of: the names of the built-in ones, and the OIDs of the
-- users' own, other than arrays and tables' rows.
WITH RECURSIVE component (id) AS (
    SELECT unnest($1::oid[])
    UNION
    SELECT part.id
    FROM component JOIN pg_type t ON t.oid = component.id,
         LATERAL (VALUES (t.typbasetype), (t.typelem)
                  UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
                  UNION ALL SELECT rngsubtype FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid)) AS part (id)
)
SELECT array_agg(t.typname::text) FILTER (WHERE t.oid < 16384),
       array_agg(t.oid) FILTER (WHERE t.oid >= 16384 AND t.typcategory <> 'A' AND c.relkind IS DISTINCT FROM 'r')
FROM component JOIN pg_type t ON t.oid = component.id LEFT JOIN pg_class c ON c.oid = t.typrelid
