{{- /* The sample's own views check the reader's rights to it; Guards check those to other tables. */ -}}
WITH (security_barrier) AS
SELECT * FROM (
{{.Query}}
) AS estimates
{{- range $n, $guard := .Guards}}
{{if $n}}  AND{{else}}WHERE{{end}} congress.guard_table({{literal .Table}}::regclass,
      {{- if .WholeRows}} NULL
      {{- else}} ARRAY[{{range $i, $name := .Columns}}{{if $i}}, {{end}}{{literal $name}}{{end}}]::name[]
      {{- end}})
  AND (SELECT congress.guard_name({{literal .Table}}::regclass, ARRAY[{{literal .Schema}}, {{literal .Name}}]::name[]))
{{- end}}
