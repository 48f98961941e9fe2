-- Statements that take back what default privileges granted on capture's objects.
SELECT format('REVOKE ALL ON %s %s FROM %s', kind, name,
              CASE WHEN grantee = 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
FROM (SELECT 'FUNCTION', oid::regprocedure::text, proowner, coalesce(proacl, acldefault('f', proowner))
      FROM pg_proc WHERE pronamespace = $1::text::regnamespace AND proname ~ '^(on_|spool|next_rows|admit$|halt$)'
      UNION ALL
      SELECT 'TABLE', oid::regclass::text, relowner, relacl
      FROM pg_class
      WHERE relnamespace = $1::text::regnamespace AND relname ~ '^(queue|halted$)'
     ) AS object (kind, name, owner, acl),
     aclexplode(acl)
WHERE grantee <> owner
GROUP BY kind, name, grantee
