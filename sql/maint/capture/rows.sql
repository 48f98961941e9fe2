{{- /* The rows that some entries add or remove, under the sample's names for their columns. */ -}}
(SELECT {{range .Columns}}{{ident ($.QueuedName .)}} AS {{ident .Name}}, {{end}}_congress_leaf, {{if not .MayLeaveOut}}NULL::boolean AS {{end}}_congress_partial
 FROM (SELECT *, {{.Leaf}} AS _congress_leaf FROM {{template "unpacked" .}}{{if .Filtered}} OFFSET 0{{end}}) AS routed
 {{- if .Filtered}}
 WHERE _congress_leaf = ANY ({{.Kept}})
 {{- end}})

{{- define "unpacked" -}}
{{/* The empty series only raises the planner's guess from 10 rows an entry to 1,000, so that it
hashes the strata and streams the changes past them. */ -}}
(SELECT member::oid AS _congress_member, (entry).*
       FROM (SELECT member, unnest(coalesce({{.Side}}, packed_{{.Side}}{{if not .Legacy}}, ARRAY[one_{{.Side}}]{{end}})) AS entry,
                    generate_series(size, 0)
             FROM {{.Entries}} AS queue WHERE {{.Has .Side}} AND {{.Within}}) AS entries) AS unpacked
{{- end}}
