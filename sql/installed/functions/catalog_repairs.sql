-- The statements that take back the rights on the congress schema that no migration gave, as a
-- restore under default privileges does.
CREATE OR REPLACE FUNCTION congress.catalog_repairs() RETURNS SETOF text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT format('REVOKE %s ON %s FROM %s CASCADE', privilege, target, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM (SELECT o.id::regclass::text, a.grantee, a.privilege_type
          FROM congress.objects_in('congress') o JOIN pg_class c ON c.oid = o.id AND o.kind <> 'F', aclexplode(o.acl) a
          WHERE a.grantee <> o.owner AND NOT CASE
              -- See congress.close_catalog.
              WHEN c.relrowsecurity THEN a.privilege_type = 'SELECT'
              WHEN starts_with(o.name, 'stored_') OR o.name = 'located' THEN a.privilege_type = 'SELECT' AND a.grantee = 'pg_database_owner'::regrole
              WHEN o.kind = 'S' THEN a.privilege_type IN ('SELECT', 'USAGE')
              WHEN 'check_option=cascaded' = ANY (c.reloptions) THEN a.privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
              ELSE a.privilege_type = 'SELECT' END
          UNION
          SELECT 'SCHEMA congress', a.grantee, a.privilege_type FROM pg_namespace n, aclexplode(n.nspacl) a
          WHERE n.nspname = 'congress' AND a.grantee <> n.nspowner AND a.privilege_type = 'CREATE') AS granted (target, grantee, privilege)
$$;
