-- The table's rows whose priority is below their stratum's threshold.
{{if .ShardFilter -}}
WITH candidate AS MATERIALIZED (SELECT * FROM ({{.Source}}) AS projected WHERE {{.ShardFilter}})
{{- else -}}
WITH candidate AS NOT MATERIALIZED ({{.Source}})
{{- end}}
SELECT l.gid AS _gid, c._priority, {{.Columns "c"}}
FROM candidate c
JOIN {{.Limits}} l ON {{.Matched}} AND c._priority < l.threshold
