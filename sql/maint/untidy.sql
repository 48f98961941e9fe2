-- The tables of the sample $1 and of its captures that are worth a VACUUM, given that $2
-- entries and $3 stored rows have just been deleted, which the statistics do not show yet. The second
-- column says whether one is a queue that has grown large. With $4, one that was just vacuumed is left alone.
SELECT c.oid::regclass::text, is_queue AND pg_total_relation_size(c.oid) > 32 * 1024 * 1024
FROM (SELECT ('congress_' || $1::integer)::name UNION SELECT unnest(congress.captures_of($1))) AS own (schema), congress.objects_in(schema) o
JOIN pg_class c ON c.oid = o.id, starts_with(c.relname, 'queue') AS is_queue
WHERE o.kind = 'r' AND c.relname NOT IN ('lock', 'armed')
  AND greatest(pg_stat_get_dead_tuples(c.oid) + pg_stat_get_dead_tuples(c.reltoastrelid),
               CASE WHEN is_queue THEN $2::bigint WHEN c.relname <> 'applied' THEN $3::bigint END)
      > CASE WHEN is_queue THEN 2000 ELSE 1000 + 0.2 * c.reltuples END
  AND (NOT $4 OR coalesce(pg_stat_get_last_vacuum_time(c.oid) < clock_timestamp() - interval '2 seconds', true))
