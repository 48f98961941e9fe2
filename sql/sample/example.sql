{{- with .Example -}}
SELECT {{with .Group}}{{.}},
       {{end}}sum(_sf) AS count, congress.count_error(_gid)
       {{- with .Value}},
       sum({{.}} * _sf) AS sum, congress.sum_error(({{.}}, _gid)),
       sum({{.}} * _sf) / sum(_sf) FILTER (WHERE {{.}} IS NOT NULL) AS avg, congress.avg_error(({{.}}, _gid))
       {{- end}}
FROM {{.View}}{{if .Group}} GROUP BY 1{{end}};
{{- end}}
