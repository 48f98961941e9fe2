-- The roles that can dump all of this database but congressd's tables. $1 holds the schemas of
-- samples and captures, and $2 says whether the current user is about to make a sample.
WITH ours AS (
    SELECT oid, nspowner FROM pg_namespace WHERE nspname = 'congress' OR oid = ANY ($1::oid[])
), owners AS (
    SELECT nspowner AS owner FROM ours
    UNION SELECT oid FROM pg_roles WHERE rolname = current_user AND ($2 OR to_regnamespace('congress') IS NULL)
), dumped AS MATERIALIZED (
    SELECT c.oid, c.relnamespace, c.relowner, c.relrowsecurity, c.relforcerowsecurity
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'S') AND n.nspname !~ '^(pg_|information_schema$)' AND n.oid NOT IN (SELECT oid FROM ours)
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
)
SELECT r.rolname::text
FROM pg_roles r
WHERE r.rolcanlogin AND has_database_privilege(r.oid, current_database(), 'CONNECT')
  AND NOT pg_has_role(r.oid, 'pg_read_all_data', 'USAGE') AND NOT pg_has_role(r.oid, 'pg_database_owner', 'USAGE')
  AND EXISTS (SELECT FROM owners WHERE NOT pg_has_role(r.oid, owner, 'USAGE'))
  AND EXISTS (TABLE dumped)
  AND NOT EXISTS (
      SELECT FROM dumped t
      WHERE NOT has_table_privilege(r.oid, t.oid, 'SELECT') OR NOT has_schema_privilege(r.oid, t.relnamespace, 'USAGE')
         OR t.relrowsecurity AND NOT r.rolbypassrls AND (t.relforcerowsecurity OR NOT pg_has_role(r.oid, t.relowner, 'USAGE')))
ORDER BY 1
