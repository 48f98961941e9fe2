{{- /* The transactions with entries on both sides of the cut at $1. */ -}}
SELECT coalesce(array_agg(DISTINCT xact)::text, '{}')
FROM {{.Entries}} AS queue
WHERE queued_at > $1 AND xact <= (SELECT xact FROM {{.Entries}} AS queue WHERE queued_at <= $1 ORDER BY xact DESC LIMIT 1)
  AND xact IN (SELECT xact FROM {{.Entries}} AS queue WHERE queued_at <= $1)
