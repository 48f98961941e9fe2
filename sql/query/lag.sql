{{- /* The transaction began before any of its snapshots, so a sample that lacks nothing visible
holds every commit up to then. */ -}}
SELECT pg_catalog.transaction_timestamp(), pg_catalog.clock_timestamp(), oldest, queued_at
FROM {{.Object "lag"}}
