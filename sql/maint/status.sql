SELECT name, state, coalesce(stale_reason, ''), maintenance, strategy, layout, size, population, sampled, strata,
       backlog, date_part('epoch', lag), built_at, refreshed_at, coalesce(last_error, ''), owner::text, generation,
       coalesce(now() - built_at, '0'), scan_time, defects, unfollowed
FROM congress.status
WHERE id = $1
