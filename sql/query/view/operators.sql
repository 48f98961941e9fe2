-- The operators, other than PostgreSQL's own, that the view $1 uses.
SELECT ARRAY(
    SELECT d.refobjid::regoperator::text
    FROM pg_rewrite r
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_operator'::regclass
    WHERE r.ev_class = $1::text::regclass)
