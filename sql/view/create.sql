{{- /* The sample's own views check the reader's rights to it; Guards check those to other tables. */ -}}
CREATE OR REPLACE VIEW {{.Relation.SQL}} WITH (security_barrier) AS
SELECT * FROM (
{{.Query}}
) AS estimates
WHERE true
{{- range .Guards}}
  AND congress.guard_table({{literal .Table}}::pg_catalog.regclass,
      {{- if .WholeRows}} NULL
      {{- else}} ARRAY[{{range $i, $name := .Columns}}{{if $i}}, {{end}}{{literal $name}}{{end}}]::pg_catalog.name[]
      {{- end}})
{{- end}}
