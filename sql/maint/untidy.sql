-- The tables in a sample's schema, $1, that are worth a VACUUM, given that $2 entries and $3 stored
-- rows have just been deleted, which the statistics do not show yet. The second column says
-- whether one is a queue that has grown large. With $4, one that was just vacuumed is left alone.
SELECT c.oid::regclass::text, is_queue AND pg_total_relation_size(c.oid) > 32 * 1024 * 1024
FROM pg_class c, starts_with(c.relname, 'queue') AS is_queue
WHERE c.relnamespace = $1::text::regnamespace AND c.relkind = 'r' AND c.relname <> 'lock'
  AND greatest(pg_stat_get_dead_tuples(c.oid) + pg_stat_get_dead_tuples(c.reltoastrelid), CASE WHEN is_queue THEN $2::bigint ELSE $3::bigint END)
      > CASE WHEN is_queue THEN 2000 ELSE 1000 + 0.2 * c.reltuples END
  AND (NOT $4 OR coalesce(pg_stat_get_last_vacuum_time(c.oid) < clock_timestamp() - interval '2 seconds', true))
