-- The columns of the table $1, and how the relation of its name in the schema $2 compares: whether
-- there is one, whether it belongs to the server $3, and whether it still matches the table.
WITH source AS (
    SELECT c.oid, c.relname, n.nspname
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = $1
), existing AS (
    SELECT c.oid, s.srvname, f.ftoptions
    FROM pg_class c
    JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_foreign_table f ON f.ftrelid = c.oid
    LEFT JOIN pg_foreign_server s ON s.oid = f.ftserver
    WHERE n.nspname = $2 AND c.relname = (SELECT relname FROM source)
), definitions AS (
    SELECT a.attrelid,
           array_agg(format('%I %s', a.attname, format_type(a.atttypid, a.atttypmod))
                     || CASE WHEN a.attcollation <> t.typcollation THEN ' COLLATE ' || a.attcollation::regcollation ELSE '' END
                     ORDER BY a.attnum) AS columns
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    WHERE a.attrelid IN ($1, (SELECT oid FROM existing)) AND a.attnum > 0 AND NOT a.attisdropped
    GROUP BY a.attrelid
)
SELECT wanted.columns,
       existing.oid IS NOT NULL,
       coalesce(existing.srvname = $3, false),
       coalesce(present.columns = wanted.columns AND 'schema_name=' || source.nspname = ANY (existing.ftoptions), false)
FROM source
JOIN definitions wanted ON wanted.attrelid = source.oid
LEFT JOIN existing ON true
LEFT JOIN definitions present ON present.attrelid = existing.oid
