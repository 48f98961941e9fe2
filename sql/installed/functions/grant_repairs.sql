-- The statements that leave the schema of a sample or a capture open only as it should be, given the
-- tables whose rows it holds. Its views check their readers, and its sequences are counters, so anyone
-- may select from those. The database's owner may read the rest, in order to dump it, while it may
-- read those tables. The second column is set where a statement takes a right away.
CREATE OR REPLACE FUNCTION congress.grant_repairs(schema name, relations oid[])
RETURNS TABLE (statement text, revokes boolean) LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    WITH dumper AS (
        SELECT d.datdba AS id FROM pg_database d
        WHERE d.datname = current_database() AND (
            SELECT bool_and(coalesce(has_table_privilege(d.datdba, c.oid, 'SELECT') AND NOT c.relrowsecurity
                                     AND has_schema_privilege(d.datdba, c.relnamespace, 'USAGE'), false))
            FROM unnest(relations) AS r (id) LEFT JOIN pg_class c ON c.oid = r.id)
    ), object AS (
        SELECT o.*, CASE o.kind WHEN 'F' THEN 'FUNCTION ' || o.id::regprocedure ELSE o.id::regclass::text END AS target
        FROM congress.objects_in(schema) o
    ), granted AS (
        SELECT o.target, a.grantee, a.privilege_type AS privilege
        FROM object o,
             LATERAL (SELECT o.acl UNION ALL SELECT attacl FROM pg_attribute WHERE o.kind = 'r' AND attrelid = o.id) AS lists (acl),
             aclexplode(lists.acl) a
        WHERE a.grantee <> o.owner
          AND NOT (a.privilege_type = 'SELECT' AND (o.kind IN ('v', 'S') OR a.grantee IN (TABLE dumper)))
        UNION
        SELECT format('SCHEMA %I', schema), a.grantee, a.privilege_type
        FROM pg_namespace n, aclexplode(n.nspacl) a
        WHERE n.nspname = schema AND a.grantee <> n.nspowner AND a.privilege_type = 'CREATE'
    )
    SELECT format('REVOKE %s ON %s FROM %s CASCADE', privilege, target, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END), true
    FROM granted
    UNION ALL
    SELECT format('GRANT SELECT ON %s TO %s', o.target, d.id::regrole), false
    FROM object o, dumper d WHERE o.kind = 'r' AND NOT has_table_privilege(d.id, o.id, 'SELECT')
    UNION ALL
    -- An owner's own rights can be revoked too.
    SELECT format('GRANT ALL ON %s TO %s', o.target, o.owner::regrole), false
    FROM object o
    WHERE o.kind IN ('r', 'S', 'F') AND o.acl IS NOT NULL
      AND NOT ARRAY(SELECT privilege_type FROM aclexplode(o.acl) WHERE grantee = o.owner)
              @> CASE o.kind WHEN 'F' THEN '{EXECUTE}' WHEN 'S' THEN '{SELECT,UPDATE}' ELSE '{SELECT,INSERT,UPDATE,DELETE}'::text[] END
    UNION ALL
    SELECT format('GRANT SELECT ON %s TO PUBLIC', o.target), false
    FROM object o WHERE o.kind = 'S' AND NOT has_table_privilege('public', o.id, 'SELECT')
$$;
