-- The schemas of the views $1 in which the role $2 may not create, and whether this role can grant that.
SELECT DISTINCT relnamespace::regnamespace::text, has_schema_privilege(relnamespace, 'CREATE WITH GRANT OPTION')
FROM pg_class
WHERE oid = ANY ($1::oid[]) AND NOT has_schema_privilege($2::name, relnamespace, 'CREATE')
ORDER BY 1
