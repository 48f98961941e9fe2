{{- /* The table's rows that lead to a changed dimension row. "reached" holds, for each dimension,
its rows that changed or that lead to one that did. An index on the foreign key spares the scan. */ -}}
CREATE UNLOGGED TABLE {{.Own "moved"}} AS
WITH {{range .Dimensions}}{{if .Changed}}{{template "dimension" .}},
{{end}}{{end}}
{{- range $i, $d := .Reached}}{{if $i}},
{{end}}reached{{.Place}} AS MATERIALIZED (
    SELECT {{.Keys "d"}} FROM {{.Today}} AS d WHERE false
    {{- if .Changed}}
    UNION SELECT {{.Keys "n"}} FROM net{{.Place}} n
    {{- end}}
    {{- range $.Reached}}{{if eq .Join.Parent $d.Join.Alias}}
    UNION SELECT {{$d.Keys "d"}} FROM {{$d.Today}} AS d JOIN reached{{.Place}} r ON {{.On "r" "d"}}
    {{- end}}{{end}}
)
{{- end}}
{{- range $i, $root := .Roots}}{{if $i}}
UNION ALL{{end}}
SELECT * FROM {{$.Today}} AS p
WHERE EXISTS (SELECT FROM reached{{.Place}} r WHERE {{.On "r" "p"}})
      {{- range slice $.Roots 0 $i}}
  AND NOT EXISTS (SELECT FROM reached{{.Place}} r WHERE {{.On "r" "p"}})
      {{- end}}
{{- end}}
