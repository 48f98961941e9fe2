{{- /* A query's groups from the strata's exact totals. */ -}}
SELECT {{.Columns}}
FROM (
    SELECT *{{range .Keys}}, {{.}}{{end}}
    FROM {{.View}}
    WHERE _population > 0{{range .Filter}} AND {{.}}{{end}}
) AS _strata
{{- with .Groups}}
GROUP BY {{join . ", "}}
{{- end -}}
