-- How to read each of the members $1 of the table $2 alone. A partition that this role may not name
-- is read through its parent, and its bounds keep the planner off the others.
SELECT CASE WHEN readable THEN 'ONLY ' || c.oid::regclass ELSE $2::oid::regclass::text END,
       CASE WHEN readable THEN 'true' ELSE format('r.tableoid = %s AND %s', c.oid, coalesce(pg_get_partition_constraintdef(c.oid), 'true')) END
FROM pg_class c,
     LATERAL (SELECT has_schema_privilege(c.relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AND NOT c.relrowsecurity) AS may (readable)
WHERE c.oid = ANY ($1::oid[]) AND c.relkind = 'r'
