{{- /* Cells, from rows or from finer cells. */ -}}
SELECT {{range $i, $key := .By}}{{if $i}}, {{end}}{{.SQL}} AS {{.Name}}{{end}}
       {{- if not .OnlyRanges}}{{range .Sums}},
       {{if $.FromRows}}{{.Aggregate}}{{else}}sum({{.Name}})::{{.Type}}{{end}} AS {{.Name}}
       {{- end}}{{end}}
       {{- range .Ranges}},
       {{if $.FromRows}}min({{.Value}}) AS {{.Low}}, max({{.Value}}) AS {{.High}}, true
       {{- else}}min({{.Low}}) AS {{.Low}}, max({{.High}}) AS {{.High}}, bool_and({{.Exact}}){{end}} AS {{.Exact}}
       {{- end}}
FROM {{.From}} AS finer
GROUP BY {{range $i, $key := .By}}{{if $i}}, {{end}}{{$.Position $i}}{{end}}
