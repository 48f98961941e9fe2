-- The statements that give all that is in the schemas $1 to the role $2, and with $3 the schemas too.
-- These come first, since an object's new owner must be able to create in its schema. Indexes, row
-- types and a column's own sequence follow their table.
SELECT format('ALTER %s %s OWNER TO %I', kind, name, $2::text)
FROM (SELECT 1, 'SCHEMA', oid::regnamespace::text, nspowner FROM pg_namespace WHERE oid = ANY ($1::oid[]) AND $3
      UNION ALL
      SELECT 2, 'TABLE', oid::regclass::text, relowner FROM pg_class c
      WHERE relnamespace = ANY ($1::oid[]) AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
        AND NOT (relkind = 'S' AND EXISTS (
            SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype IN ('a', 'i')))
      UNION ALL
      SELECT 3, 'ROUTINE', oid::regprocedure::text, proowner FROM pg_proc WHERE pronamespace = ANY ($1::oid[])
      UNION ALL
      SELECT 4, 'TYPE', t.oid::regtype::text, typowner FROM pg_type t LEFT JOIN pg_class c ON c.oid = t.typrelid
      WHERE typnamespace = ANY ($1::oid[]) AND (typtype IN ('d', 'e', 'r') OR c.relkind = 'c')
      UNION ALL
      SELECT 5, 'STATISTICS', format('%s.%I', stxnamespace::regnamespace, stxname), stxowner FROM pg_statistic_ext
      WHERE stxnamespace = ANY ($1::oid[])
     ) AS object (step, kind, name, owner)
WHERE pg_get_userbyid(owner) <> $2::text
ORDER BY step, name
