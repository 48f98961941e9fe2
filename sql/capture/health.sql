SELECT coalesce(congress.capture_fault($1), CASE WHEN count(*) = 0 THEN 'its tables were never recorded' END, ''),
       EXISTS (SELECT FROM congress.truncations WHERE sample_id = $1),
       coalesce(bool_or(was.installation <> (SELECT oid || ' ' || xmin FROM pg_type WHERE oid = 'congress.sources'::regtype)), false),
       coalesce(bool_or(was.version IS DISTINCT FROM now.version), false),
       coalesce(bool_or(was.halted IS NOT NULL), false),
       coalesce(bool_and(was.recipe = $2) AND array_agg(was.relation::oid ORDER BY was.place) = $3, false)
FROM congress.sources was, congress.catalog_version(was) now
WHERE was.sample_id = $1
