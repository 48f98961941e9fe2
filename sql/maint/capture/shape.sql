-- What decides how the table $1 can be captured: whether it is partitioned, whether statement
-- triggers are safe on it, and the columns of a unique index, which hold every partition key.
--
-- A write through a parent fires none of its child's statement triggers. And a transition table makes
-- writes to a foreign partition fail, which only a unique index rules out for the future.
SELECT c.relkind = 'p',
       NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid) AND CASE c.relkind
           WHEN 'p' THEN coalesce(key.plain, false)
           ELSE NOT EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) END,
       coalesce(key.columns, '[]')
FROM pg_class c
LEFT JOIN LATERAL (
    SELECT jsonb_agg(jsonb_build_object('name', a.attname, 'type', jsonb_build_object(
               'sql', format_type(a.atttypid, a.atttypmod),
               'collation', CASE WHEN a.attcollation <> t.typcollation THEN a.attcollation::regcollation END))) AS columns,
           bool_and(t.typtype <> 'd') AS plain -- The queue holds a domain's base type, which a hash bound refuses.
    FROM pg_index i
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = ANY (i.indkey[0:i.indnkeyatts - 1])
    JOIN pg_type t ON t.oid = a.atttypid
    WHERE c.relkind = 'p' AND i.indrelid = c.oid AND i.indisunique AND i.indisvalid
    GROUP BY i.indexrelid, i.indisprimary ORDER BY i.indisprimary DESC, i.indexrelid::regclass::text LIMIT 1) AS key ON true
WHERE c.oid = $1
