{{- /* Rows with the measures that sets hold. No dimension is joined. */ -}}
(SELECT source.*{{range .Measures}}, {{.SQL}} AS {{.Name}}{{end}}
 FROM (SELECT {{range $i, $c := .Own}}{{if $i}}, {{end}}{{$.Value $c}} AS {{ident $c.Name}}{{end}}
              {{- if .Design.Leaves}}, t.{{if .Joined}}_congress_leaf{{else}}tableoid{{end}} AS _congress_leaf{{end}}
       FROM {{.From}} AS t
       {{- if and .Design.Leaves (not .Joined)}}
       WHERE t.tableoid = ANY ({{.KnownLeaves}})
       {{- end}}) AS source)
