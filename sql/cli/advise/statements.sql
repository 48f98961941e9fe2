-- This database's $1 costliest queries that call one of the aggregates $2. Other roles' text is hidden
-- without pg_read_all_stats.
SELECT /* congressd */ query, sum(calls)::float8
FROM {{ident . "pg_stat_statements"}}
WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND query ~* (E'\\m(' || array_to_string($2::text[], '|') || E')"?\\s*\\(')
  -- Our own statements name one of our schemas, or carry the comment that this one does.
  AND query !~ E'"?congress(_\\w+"?|"?)\\.|/\\* congressd \\*/'
GROUP BY query
ORDER BY sum(total_exec_time) DESC
LIMIT $1
