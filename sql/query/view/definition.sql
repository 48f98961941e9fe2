{{- /* The sample's own views check the reader's rights to it; Layers check those to the views that
were seen through, and Guards those to other tables. schema.ViewsOn knows a named view by the
guard_table that follows its WHERE, so a layer that the query names comes first. */ -}}
{{- define "columns"}}
    {{- if .WholeRows}}NULL
    {{- else}}ARRAY[{{range $i, $name := .Columns}}{{if $i}}, {{end}}{{literal $name}}{{end}}]::name[]
    {{- end}}
{{- end}}
{{- define "layer" -}}
    congress.guard_view(ARRAY[{{literal .Schema}}, {{literal .Name}}]::name[],
      ARRAY[{{range $i, $id := .SampleIDs}}{{if $i}}, {{end}}{{$id}}{{end}}], '{{.Version}}'::bigint)
{{- end -}}
WITH (security_barrier) AS
SELECT * FROM (
{{.Query}}
) AS estimates
{{- $word := "WHERE"}}
{{- range .Layers}}
{{$word}}{{$word = "  AND"}}
    {{- if .Read}} congress.guard_table({{template "layer" .}}, {{template "columns" .Read}})
    {{- else}} {{template "layer" .}} IS NOT NULL
    {{- end}}
{{- end}}
{{- range .Guards}}
{{$word}}{{$word = "  AND"}} congress.guard_table({{literal .Table}}::regclass, {{template "columns" .}})
  AND congress.guard_rows({{literal .Table}}::regclass, {{$.SampleID}})
  AND (SELECT congress.guard_name({{literal .Table}}::regclass, ARRAY[{{literal .Schema}}, {{literal .Name}}]::name[]))
{{- end}}
