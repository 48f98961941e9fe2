-- The statements that take back every grant on a sample's objects but SELECT on views and sequences:
-- default privileges may have handed some out. $1 is the sample's schema.
SELECT DISTINCT format('REVOKE %s ON %s FROM %s', a.privilege_type, c.oid::regclass,
                       CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END)
FROM pg_class c, aclexplode(c.relacl) a
WHERE c.relnamespace = $1::text::regnamespace AND a.grantee <> c.relowner
  AND NOT (c.relkind IN ('v', 'S') AND a.privilege_type = 'SELECT')
UNION
SELECT format('REVOKE CREATE ON SCHEMA %s FROM %s', $1::text,
              CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END)
FROM pg_namespace n, aclexplode(n.nspacl) a
WHERE n.oid = $1::text::regnamespace AND a.grantee <> n.nspowner AND a.privilege_type = 'CREATE'
