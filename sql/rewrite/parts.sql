{{- /* Small pieces that the other templates share. */ -}}

{{define "list"}}{{range $i, $column := .}}{{if $i}},
           {{end}}{{$column}}{{end}}{{end}}

{{define "stage"}}
    SELECT {{template "list" .Columns}}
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
