-- This database's aggregate queries, costliest first. Other roles' text is hidden without pg_read_all_stats.
SELECT query, sum(calls)::float8
FROM {{ident . "pg_stat_statements"}}
WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND query ~* '\m(count|sum|avg|stddev\w*|var\w+|percentile_\w+)\s*\('
  AND query !~ '"?congress(_\w+"?|"?)\.' -- our own statements
GROUP BY query
ORDER BY sum(total_exec_time) DESC
LIMIT $1
