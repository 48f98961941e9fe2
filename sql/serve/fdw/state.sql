-- What exists of the server $1 and the schema $2, and whether each bears the marker $3.
SELECT current_database(), current_user, session_user,
       s.oid IS NOT NULL, coalesce(obj_description(s.oid, 'pg_foreign_server') = $3, false),
       n.oid IS NOT NULL, coalesce(obj_description(n.oid, 'pg_namespace') = $3, false)
FROM (SELECT) AS one
LEFT JOIN pg_foreign_server s ON s.srvname = $1
LEFT JOIN pg_namespace n ON n.nspname = $2
