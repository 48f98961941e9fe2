{{- /* Counts and totals by finest group, and by leaf if the sample keeps them so. Each part is
aggregated alone, because postgres_fdw ships whole aggregates and no partial ones. */ -}}
{{- range $i, $part := .Parts}}{{if $i}}
UNION ALL{{end}}
SELECT {{with $.CellKey}}{{.}}, {{end}}count(*) AS _population{{range $.Totals}}, {{.Aggregate}} AS {{.Name}}{{end}}
FROM {{$part}} AS projected
{{with $.CellKey}}GROUP BY {{.}}{{end}}
{{- end}}
