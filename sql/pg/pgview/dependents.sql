-- A view and the views built on it, each after all that it reads, with the statements that would
-- put back its definition and its owner, grants and comments. $1 is the view's OID.
WITH RECURSIVE above AS (
    SELECT $1::oid AS id, 0 AS depth
    UNION
    SELECT r.ev_class, depth + 1
    FROM above
    JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = above.id AND d.classid = 'pg_rewrite'::regclass
    JOIN pg_rewrite r ON r.oid = d.objid AND r.ev_class <> above.id
    WHERE depth < 100
)
SELECT c.oid::regclass::text,
       c.relkind = 'v' AND pg_has_role(c.relowner, 'USAGE') AND NOT c.relhastriggers
       AND (SELECT count(*) = 1 FROM pg_rewrite WHERE ev_class = c.oid),
       format('CREATE VIEW %s %s AS %s', c.oid::regclass,
              'WITH (' || array_to_string(c.reloptions, ', ') || ')', pg_get_viewdef(c.oid)),
       ARRAY[format('ALTER VIEW %s OWNER TO %s', c.oid::regclass, c.relowner::regrole),
             format('COMMENT ON VIEW %s IS %L', c.oid::regclass, obj_description(c.oid, 'pg_class'))]
       || ARRAY(SELECT format('GRANT %s %s ON %s TO %s %s', a.privilege_type, '(' || quote_ident(acl.attname) || ')', c.oid::regclass,
                              CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END,
                              CASE WHEN a.is_grantable THEN 'WITH GRANT OPTION' END)
                FROM (SELECT NULL::name, c.relacl
                      UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid = c.oid) AS acl (attname, items),
                     aclexplode(acl.items) a)
       || ARRAY(SELECT format('COMMENT ON COLUMN %s.%I IS %L', c.oid::regclass, attname, col_description(c.oid, attnum))
                FROM pg_attribute WHERE attrelid = c.oid AND col_description(c.oid, attnum) IS NOT NULL)
FROM (SELECT id, max(depth) AS depth FROM above GROUP BY id) AS v
JOIN pg_class c ON c.oid = v.id
ORDER BY v.depth, c.oid
