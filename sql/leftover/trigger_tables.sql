-- The tables with triggers that call into the schemas $1, and that this role may drop them from.
-- A partition's copy of its parent's trigger goes with that one.
SELECT DISTINCT t.tgrelid
FROM pg_trigger t
JOIN pg_proc p ON p.oid = t.tgfoid
JOIN pg_class c ON c.oid = t.tgrelid
WHERE p.pronamespace = ANY ($1::oid[]) AND t.tgparentid = 0
  AND c.relkind IN ('r', 'p') AND pg_has_role(c.relowner, 'USAGE') AND has_schema_privilege(c.relnamespace, 'USAGE')
ORDER BY 1
