SELECT coalesce(congress.capture_fault($1), CASE WHEN count(*) = 0 THEN 'its tables were never recorded' END, ''),
       EXISTS (SELECT FROM congress.truncations WHERE sample_id = $1),
       coalesce(bool_or(now.installation <> was.installation), false),
       coalesce(bool_or((now.column_versions, now.files) IS DISTINCT FROM (was.column_versions, was.files)), false),
       coalesce(bool_or(was.halted IS NOT NULL), false),
       coalesce(bool_and(was.recipe = $2) AND array_agg(was.relation::oid ORDER BY was.place) = $3, false)
FROM congress.sources was, congress.fingerprint(was) now
WHERE was.sample_id = $1
