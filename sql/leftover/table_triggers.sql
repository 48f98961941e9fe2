-- What to lock for the triggers on the table $2 that call into the schemas $1, and the statements
-- that drop them. Only a row trigger has copies on partitions.
SELECT CASE WHEN c.relkind = 'p' AND bool_or(t.tgtype & 1 = 1) THEN '' ELSE 'ONLY ' END || c.oid::regclass,
       string_agg(format('DROP TRIGGER IF EXISTS %I ON %s', t.tgname, c.oid::regclass), '; ')
FROM pg_trigger t
JOIN pg_proc p ON p.oid = t.tgfoid
JOIN pg_class c ON c.oid = t.tgrelid
WHERE t.tgrelid = $2 AND p.pronamespace = ANY ($1::oid[]) AND t.tgparentid = 0
GROUP BY c.oid, c.relkind
