-- The relations and functions in a schema. pg_depend finds them by index, which pg_class cannot.
-- The kind is the relkind, or F for a function. It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.objects_in(schema name)
RETURNS TABLE (id oid, name name, kind text, owner oid, acl aclitem[]) LANGUAGE sql STABLE AS $$
    SELECT d.objid, coalesce(c.relname, p.proname), coalesce(c.relkind::text, 'F'), coalesce(c.relowner, p.proowner),
           CASE WHEN p.oid IS NULL THEN c.relacl ELSE coalesce(p.proacl, acldefault('f', p.proowner)) END
    FROM pg_depend d
    LEFT JOIN pg_class c ON d.classid = 'pg_class'::regclass AND c.oid = d.objid
    LEFT JOIN pg_proc p ON d.classid = 'pg_proc'::regclass AND p.oid = d.objid
    WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = (SELECT n.oid FROM pg_namespace n WHERE n.nspname = schema)
      AND d.classid IN ('pg_class'::regclass, 'pg_proc'::regclass)
$$;
