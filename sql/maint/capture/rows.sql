{{- /* The rows that some entries add or remove, under the sample's names for their columns. */ -}}
(SELECT {{range .Columns}}{{ident ($.QueuedName .)}} AS {{ident .Name}}, {{end}}_congress_leaf, {{if not .MayLeaveOut}}NULL::boolean AS {{end}}_congress_partial
 FROM (SELECT *, {{.Leaf}} AS _congress_leaf FROM {{template "unpacked" .}}{{if .Filtered}} OFFSET 0{{end}}) AS routed
 {{- if .Filtered}}
 WHERE _congress_leaf = ANY ({{.Kept}})
 {{- end}})

{{- define "unpacked" -}}
{{/* In FROM, unnest takes a row apart once. In a select list each use of a field would look for it anew, which
costs as much as four aggregates. The one key, which the planner takes for 100, only raises its guess from 10 rows
an entry to 1,000, so that it hashes the strata and streams the changes past them. */ -}}
(SELECT entries.member::oid AS _congress_member, entry.*
       FROM (SELECT member, coalesce({{.Side}}, packed_{{.Side}}{{if not .Legacy}}, ARRAY[one_{{.Side}}]{{end}}) AS changes,
                    jsonb_object_keys('{"one": 1}')
             FROM {{.Entries}} AS queue WHERE {{.Has .Side}} AND {{.Within}}) AS entries,
            unnest(entries.changes) AS entry) AS unpacked
{{- end}}
