SELECT source.*
       {{- range .Groups}}, {{.SQL}} AS {{.Name}}{{end}}
       {{- range .Totalled}}, {{.SQL}} AS {{.Name}}{{end}}
FROM (
    SELECT {{range $i, $c := .Design.Columns}}{{if $i}}, {{end}}{{$.Value $c}} AS {{ident $c.Name}}{{end}}
           {{- if .Priority}}, {{.Priority}} AS _priority{{end}}
           {{- if .Design.Leaves}}, t.{{if .Joined}}_congress_leaf{{else}}tableoid{{end}} AS _congress_leaf{{end}}
           {{- range .Extra}}, {{.SQL}} AS {{.Name}}{{end}}
    FROM {{.From}} AS t
    {{- if not .Joined}}{{range $i, $join := .Design.Joins}}
    LEFT JOIN {{(index $.Dimensions $i).SQL}} AS {{$.Alias .Alias}} ON true
        {{- range $k, $to := .To}} AND {{$.Side $join.Alias $to}} {{index $join.Equals $k}} {{$.Side $join.Parent (index $join.From $k)}}{{end}}
    {{- end}}{{end}}
    {{- if and .Design.Leaves (not .Joined)}}
    WHERE t.tableoid = ANY ({{.KnownLeaves}})
    {{- end}}
) AS source
