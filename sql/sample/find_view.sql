-- The schema of a sample's approx_ view, which stays behind when the table moves. $1 is the
-- sample's table of rows and $2 the view's name.
SELECT coalesce(min(n.nspname::text), '')
FROM pg_depend d
JOIN pg_rewrite r ON r.oid = d.objid AND d.classid = 'pg_rewrite'::regclass
JOIN pg_class v ON v.oid = r.ev_class
JOIN pg_namespace n ON n.oid = v.relnamespace
WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = to_regclass($1) AND v.relname = $2
