-- The servers and the schemas that bear the marker $1.
SELECT ARRAY(SELECT srvname::text FROM pg_foreign_server WHERE obj_description(oid, 'pg_foreign_server') = $1 ORDER BY 1),
       ARRAY(SELECT nspname::text FROM pg_namespace WHERE obj_description(oid, 'pg_namespace') = $1 AND pg_has_role(nspowner, 'USAGE') ORDER BY 1)
