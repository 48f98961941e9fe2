-- What ANALYZE found of one column, with its partitions or children if it has any.
SELECT pg_catalog.json_build_object('Distinct', n_distinct, 'Nulls', null_frac, 'Common', most_common_freqs)
FROM pg_catalog.pg_stats
WHERE schemaname OPERATOR(pg_catalog.=) $1::pg_catalog.name
  AND tablename OPERATOR(pg_catalog.=) $2::pg_catalog.name
  AND attname OPERATOR(pg_catalog.=) $3::pg_catalog.name
ORDER BY inherited DESC
LIMIT 1
