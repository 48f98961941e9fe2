{{- with .Example -}}
SELECT {{with .Group}}{{.}},
       {{end}}sum(_sf) AS count, congress.count_error(_gid)
       {{- if .Value}},
       sum({{.Value}} * _sf) AS sum, congress.sum_error(({{.Value}}, _gid, {{.Name}})),
       sum({{.Value}} * _sf) / sum(_sf) FILTER (WHERE {{.Value}} IS NOT NULL) AS avg, congress.avg_error(({{.Value}}, _gid, {{.Name}}))
       {{- end}}
FROM {{.View}}{{if .Group}} GROUP BY 1{{end}};
{{- end}}
