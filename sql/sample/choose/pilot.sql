-- Some rows of a relation: each one's page, a number for each of its values, and each value's bytes.
-- Text travels only as a hash.
SELECT {{if .Percent}}(ctid::text::point)[0]::int8{{else}}(row_number() OVER () - 1) / {{.PageRows}}{{end}},
       ARRAY[
       {{- range $i, $c := .Columns}}{{if $i}},{{end}}
           CASE WHEN num_nulls({{.SQL}}) = 1 THEN 'NaN'
           {{- if eq .Form "time"}} ELSE extract(epoch FROM {{.SQL}})::float8
           {{- else if eq .Form "integer"}} ELSE ({{.SQL}})::float8
           {{- else if eq .Form "hash"}} WHEN pg_column_size({{.SQL}}) > {{$.Longest}} THEN random() ELSE hashtext(concat({{.SQL}}) COLLATE "C")
           {{- else}} ELSE 0::float8
           {{- end}} END
       {{- end}}]::float8[],
       ARRAY[{{range $i, $c := .Columns}}{{if $i}}, {{end}}coalesce(pg_column_size({{.SQL}}), 0){{end}}]
{{if .Percent -}}
FROM {{.From}} TABLESAMPLE SYSTEM ({{.Percent}}) REPEATABLE (0)
WHERE random() < {{.Keep}}
{{- else -}}
FROM (SELECT {{.Select}} FROM {{.From}} LIMIT {{.Limit}}) AS head
{{- end}}
