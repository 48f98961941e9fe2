-- The current user's schemas with a capture that no sample reads or has claimed. A sample of the
-- first format had its capture in its own schema.
SELECT n.nspname::text
FROM pg_namespace n
WHERE n.nspname ~ E'^congress_(capture_)?\\d+$' AND pg_has_role(n.nspowner, 'USAGE') AND pg_has_role(n.nspowner, current_user, 'USAGE')
  AND starts_with(obj_description(n.oid, 'pg_namespace'), 'congressd: ')
  AND (starts_with(n.nspname, 'congress_capture_')
       OR EXISTS (SELECT FROM congress.named_relation(ARRAY[n.nspname, 'halted']))
          AND n.nspname IN (SELECT 'congress_' || unnest(congress.maintained())))
  AND n.nspname NOT IN (SELECT capture FROM congress.readers)
ORDER BY 1
