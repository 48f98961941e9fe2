{{- /* Each column is worked out only if selected. queued_at is cheap; the others read the queue. */ -}}
CREATE OR REPLACE VIEW {{.Object "lag"}} WITH (security_barrier) AS
SELECT least({{range $i, $s := .Sources}}{{if $i}}, {{end}}(SELECT queued_at FROM {{.Queue}} LIMIT 1){{end}}) AS queued_at,
       least({{range $i, $s := .Sources}}{{if $i}}, {{end}}(SELECT min(queued_at) FROM {{.Queue}}){{end}}) AS oldest,
       {{range $i, $s := .Sources}}{{if $i}} + {{end}}(SELECT coalesce(sum(size), 0) FROM {{.Queue}}){{end}} AS backlog
WHERE EXISTS (SELECT FROM congress.readable WHERE id = {{.ID}});

GRANT SELECT ON {{.Object "lag"}}, {{.Queued}}, {{.Halted}} TO PUBLIC;
