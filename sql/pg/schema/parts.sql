-- The schemas of samples and of captures. A dump may have left out their comments.
SELECT n.oid, n.nspname::text, part[1] IS NOT NULL, part[2]::integer,
       pg_get_userbyid(n.nspowner)::text, pg_has_role(n.nspowner, 'USAGE')
FROM pg_namespace n, regexp_match(n.nspname, '^congress_(capture_)?([1-9][0-9]{0,8})$') AS part
WHERE part IS NOT NULL
  AND coalesce(starts_with(obj_description(n.oid, 'pg_namespace'), 'congressd: '),
               ARRAY(SELECT relname::text FROM pg_class WHERE relnamespace = n.oid)
                   @> CASE WHEN part[1] IS NULL THEN '{lock,rows,gids}'::text[] ELSE '{queue,halted}' END)
ORDER BY n.nspname
