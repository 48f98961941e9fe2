SELECT coalesce(congress.capture_fault($1), CASE WHEN count(*) = 0 THEN 'its tables were never recorded' END, ''),
       EXISTS (SELECT FROM congress.truncations WHERE sample_id = $1),
       coalesce(bool_or(now.installation <> was.installation), false),
       coalesce(bool_or((now.column_versions, now.files) IS DISTINCT FROM (was.column_versions, was.files)), false)
FROM congress.sources was, congress.fingerprint(was) now
WHERE was.sample_id = $1
