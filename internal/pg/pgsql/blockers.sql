-- The backends that someone waits for, to lock a relation outright or to see their transaction end.
-- While nobody waits, this costs one pass over the lock table. pg_stat_activity would be no cheaper,
-- and hides other roles' waits. Operators are qualified because no search_path can be set behind a pooler.
SELECT pg_catalog.date_part('epoch', pg_catalog.pg_postmaster_start_time())::pg_catalog.int8,
       pg_catalog.json_agg(pg_catalog.json_build_object('pid', blocker.pid, 'name', activity.application_name))
FROM pg_catalog.pg_locks waiter,
     pg_catalog.unnest(pg_catalog.pg_blocking_pids(waiter.pid)) AS blocker (pid),
     pg_catalog.pg_stat_get_activity(blocker.pid) AS activity
WHERE NOT waiter.granted
  AND (waiter.locktype OPERATOR(pg_catalog.=) 'virtualxid'
       OR waiter.locktype OPERATOR(pg_catalog.=) 'relation' AND waiter.mode OPERATOR(pg_catalog.=) 'AccessExclusiveLock')
