{{- /* One step from rows toward cells. */ -}}

{{define "stage"}}
    SELECT {{.Columns}}
    FROM {{.From}}
    {{- with .Where}}
    WHERE {{.}}{{end}}
    {{- with .GroupBy}}
    GROUP BY {{join . ", "}}{{end}}
    {{- with .Window}}
    WINDOW {{.}}{{end}}
    {{- with .Also}}
    UNION ALL{{template "stage" .}}{{end}}
{{- end}}
