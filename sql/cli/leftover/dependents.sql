-- Users' objects that dropping the schemas $1 and the views $2 would take along.
WITH relations AS (
    SELECT oid, reltype FROM pg_class WHERE relnamespace = ANY ($1::oid[]) OR oid = ANY ($2::oid[])
), doomed (classid, objid) AS (
    SELECT classid, objid FROM pg_depend
    WHERE refclassid = 'pg_namespace'::regclass AND refobjid = ANY ($1::oid[])
    UNION SELECT 'pg_class'::regclass, oid FROM relations
    UNION SELECT 'pg_type'::regclass, oid FROM pg_type
          WHERE typnamespace = ANY ($1::oid[]) OR typrelid = ANY ($2::oid[]) OR typelem IN (SELECT nullif(reltype, 0) FROM relations)
    UNION SELECT 'pg_rewrite'::regclass, oid FROM pg_rewrite WHERE ev_class IN (SELECT oid FROM relations)
    UNION SELECT 'pg_attrdef'::regclass, oid FROM pg_attrdef WHERE adrelid IN (SELECT oid FROM relations)
    UNION SELECT 'pg_policy'::regclass, oid FROM pg_policy WHERE polrelid IN (SELECT oid FROM relations)
    UNION SELECT 'pg_constraint'::regclass, oid FROM pg_constraint WHERE connamespace = ANY ($1::oid[])
    UNION SELECT 'pg_trigger'::regclass, t.oid FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
          WHERE p.pronamespace = ANY ($1::oid[]) OR t.tgrelid IN (SELECT oid FROM relations)
)
SELECT DISTINCT coalesce(pg_describe_object('pg_class'::regclass, r.ev_class, 0), pg_describe_object(d.classid, d.objid, d.objsubid))
FROM doomed
JOIN pg_depend d ON d.refclassid = doomed.classid AND d.refobjid = doomed.objid AND d.deptype = 'n'
LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid AND r.rulename = '_RETURN'
WHERE (d.classid, d.objid) NOT IN (TABLE doomed)
ORDER BY 1
