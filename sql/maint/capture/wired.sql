-- The tables with triggers that call into the schema $1, but for those in $2. For each: whether the
-- current user owns it, the triggers, and whether any of those still costs its writers something.
SELECT t.tgrelid::regclass::text, c.relkind IN ('r', 'p') AND pg_has_role(c.relowner, 'USAGE') AND has_schema_privilege(c.relnamespace, 'USAGE'),
       array_agg(quote_ident(t.tgname)),
       bool_or(t.tgenabled <> 'D'), bool_or(t.tgoldtable IS NOT NULL OR t.tgnewtable IS NOT NULL), t.tgrelid
FROM pg_trigger t
JOIN pg_class c ON c.oid = t.tgrelid
WHERE t.tgfoid IN (SELECT p.oid FROM pg_proc p WHERE p.pronamespace = to_regnamespace($1))
  AND t.tgparentid = 0 AND c.relnamespace <> to_regnamespace($1) AND t.tgrelid <> ALL ($2::oid[])
GROUP BY t.tgrelid, c.oid, c.relkind, c.relowner, c.relnamespace, c.relispartition
ORDER BY c.relispartition, t.tgrelid
