-- The users' relations that the views $1 read and the role $2 may not.
SELECT DISTINCT c.oid::regclass::text
FROM pg_rewrite r
JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
JOIN pg_class c ON c.oid = d.refobjid
WHERE r.ev_class = ANY ($1::oid[]) AND c.oid <> r.ev_class AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
  AND c.relnamespace::regnamespace::text !~ '^congress(_[0-9]+)?$'
  AND NOT CASE WHEN d.refobjsubid > 0 THEN has_column_privilege($2::name, c.oid, d.refobjsubid::smallint, 'SELECT')
               ELSE has_any_column_privilege($2::name, c.oid, 'SELECT') END
ORDER BY 1
