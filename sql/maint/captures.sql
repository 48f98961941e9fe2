-- The schemas of all the captures that the current user may drop.
SELECT ARRAY(SELECT nspname::text FROM pg_namespace
             WHERE nspname ~ E'^congress_capture_\\d+$' AND starts_with(obj_description(oid, 'pg_namespace'), 'congressd: ')
               AND pg_has_role(nspowner, 'USAGE'))
