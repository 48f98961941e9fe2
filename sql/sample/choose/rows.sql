-- Some columns of a pilot's rows, with the page of each.
{{if .Percent -}}
SELECT (ctid::text::point)[0]::int8 AS _page{{.Select}}
FROM {{.From}} TABLESAMPLE SYSTEM ({{.Percent}}) REPEATABLE (0)
WHERE random() < {{.Keep}}
{{- else -}}
SELECT (row_number() OVER () - 1) / {{.PageRows}} AS _page{{.Select}}
FROM {{.From}}
LIMIT {{.Limit}}
{{- end}}
