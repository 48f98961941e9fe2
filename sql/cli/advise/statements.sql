-- This database's $1 costliest queries, with their calls and their seconds in all. Other roles' text is
-- hidden without pg_read_all_stats.
SELECT /* congressd */ query, sum(calls)::float8, sum(total_exec_time) / 1000
FROM {{ident . "pg_stat_statements"}}
WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND calls > 0
  AND query ~* E'\\m(select|table)\\M'
  AND query !~* E'^\\s*(explain|create|alter|drop|lock|insert|update|delete|copy)\\M'
  -- Our own statements name one of our schemas, carry the comment that this one does, or read a pilot.
  AND query !~ E'"?congress(_\\w+"?|"?)\\.|/\\* congressd \\*/|TABLESAMPLE SYSTEM|\\) AS head\\s*$'
GROUP BY query
ORDER BY 3 DESC, 1
LIMIT $1
