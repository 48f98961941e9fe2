-- A row for each sample that the current user owns or may read. Backlog and lag are NULL for a
-- manual sample. Only owners see the last error, which can quote a row.
CREATE OR REPLACE VIEW congress.status WITH (security_barrier) AS
SELECT c.name, c.relation::text AS table_name,
       CASE WHEN c.state = 'ready' AND c.stale_reason IS NOT NULL THEN 'stale' ELSE c.state END AS state,
       c.stale_reason,
       c.design ->> 'maintenance' AS maintenance, c.design ->> 'strategy' AS strategy,
       c.design ->> 'layout' AS layout, c.spec ->> 'size' AS size,
       counts.population, counts.sampled, counts.strata, queue.backlog,
       CASE WHEN queue.backlog = 0 THEN interval '0'
            WHEN queue.backlog > 0 THEN greatest(clock_timestamp() - coalesce(queue.oldest, s.refreshed_at), interval '0')
       END AS lag,
       c.built_at, s.refreshed_at, s.scan_time,
       CASE WHEN pg_has_role(c.owner, 'USAGE') THEN s.last_error END AS last_error,
       c.owner, c.generation, c.id, congress.defects(c.id) AS defects, congress.unfollowed(c.id) AS unfollowed
FROM (SELECT id, name, owner, relation, spec, design, state, congress.stale_reason(id) AS stale_reason, generation, built_at
      FROM congress.catalog OFFSET 0) c
JOIN congress.stored_samples s ON s.id = c.id
LEFT JOIN LATERAL congress.backlog(c.id) queue ON true
LEFT JOIN LATERAL (
    SELECT coalesce(sum(a.population), 0)::bigint AS population, coalesce(sum(a.sampled), 0)::bigint AS sampled,
           count(*) AS strata
    FROM congress.stored_aux a
    WHERE a.gid BETWEEN c.id * 10000000000 AND c.id * 10000000000 + 9999999999) counts ON true;
