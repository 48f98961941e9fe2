-- The columns and the users' functions that a probe view uses, also through operators, and any
-- domain of another role's, whose checks are code too. $1 is the view.
WITH used AS (
    SELECT d.refclassid::regclass AS catalog, d.refobjid AS id, d.refobjsubid AS attnum
    FROM pg_rewrite r
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
    WHERE r.ev_class = $1::text::regclass
)
SELECT ARRAY(SELECT a.attname::text FROM used JOIN pg_attribute a ON a.attrelid = used.id AND a.attnum = used.attnum
             WHERE catalog = 'pg_class'::regclass AND used.attnum > 0),
       ARRAY(SELECT id::regprocedure::text FROM used WHERE catalog = 'pg_proc'::regclass
             UNION
             SELECT o.oprcode::oid::regprocedure::text FROM used JOIN pg_operator o ON o.oid = used.id
             WHERE catalog = 'pg_operator'::regclass),
       coalesce((SELECT min(t.oid::regtype::text) FROM used JOIN pg_type t ON used.id IN (t.oid, t.typarray)
                 WHERE catalog = 'pg_type'::regclass AND t.typtype = 'd'
                   AND NOT pg_has_role(t.typowner, current_user, 'USAGE')), ''),
       $1::text::regclass::oid
