{{- /* How far a sample is behind. Each column is worked out only if selected.

queued_at is the time of some entry that it has yet to apply, and waiting_since that of the first.
oldest is a time up to which it holds every commit, or NULL if it holds them all; it reads a
bounded part of the queue. */ -}}
CREATE OR REPLACE VIEW {{.Sample.Object "lag"}} WITH (security_barrier) AS
SELECT least({{range $i, $f := .Feeds}}{{if $i}}, {{end}}(SELECT queued_at FROM {{.Pending}} AS queue LIMIT 1){{end}}) AS queued_at,
       least(r.unfollowed_since
           {{- range .Feeds}},
           (SELECT CASE WHEN count(*) < 10000 THEN min(queued_at) ELSE least(min(queued_at), r.caught_up_at) END
            FROM (SELECT queued_at FROM {{.Pending}} AS queue LIMIT 10000) AS entries)
           {{- end}}) AS oldest,
       {{range $i, $f := .Feeds}}{{if $i}} + {{end}}(SELECT coalesce(sum(size), 0) FROM {{.Pending}} AS queue){{end}} AS backlog,
       least({{range $i, $f := .Feeds}}{{if $i}}, {{end}}(SELECT min(queued_at) FROM {{.Pending}} AS queue){{end}}) AS waiting_since
FROM congress.readable r WHERE r.id = {{.Sample.ID}};

GRANT SELECT ON {{.Sample.Object "lag"}} TO PUBLIC;
