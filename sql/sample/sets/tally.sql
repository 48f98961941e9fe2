{{- /* Cells, from rows or from finer cells. */ -}}
SELECT {{range $i, $key := .By}}{{if $i}}, {{end}}{{.SQL}} AS {{.Name}}{{end}}
       {{- range .Also}},
       {{.SQL}} AS {{.Name}}
       {{- end}}
       {{- if not .OnlyRanges}}{{range .Sums}},
       {{if $.FromRows}}{{.Aggregate}}{{else}}sum({{.Name}})::{{.Type}}{{end}} AS {{$.Prefix}}{{.Name}}
       {{- end}}{{end}}
       {{- range .Ranges}},
       {{if $.FromRows}}min({{.Value}}){{.Factor}}{{else}}min({{.Low}}){{end}} AS {{$.Prefix}}{{.Low}},
       {{if $.FromRows}}max({{.Value}}){{.Factor}}{{else}}max({{.High}}){{end}} AS {{$.Prefix}}{{.High}},
       {{if $.FromRows}}true{{else}}bool_and({{.Exact}}){{end}} AS {{$.Prefix}}{{.Exact}}
       {{- end}}
FROM {{.From}} AS finer
GROUP BY {{range $i, $key := .By}}{{if $i}}, {{end}}{{$.Position $i}}{{end}}
