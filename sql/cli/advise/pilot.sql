-- A pilot's rows with the columns of their dimensions. Each of those is found through its unique key, however large its table is.
CREATE UNLOGGED TABLE {{.Schema}}.pilot AS
SELECT /* congressd */ _rows._page{{range $i, $column := .Columns}}, {{$column}} AS c{{$i}}{{end}}
FROM ({{.Rows}}) AS _rows
{{- range .Joins}}
LEFT JOIN {{.}}
{{- end}}
ORDER BY 1
