{{- /* Rows with one more dimension's columns. The dimension as it was before the batch is the one
of today, with the rows that it lost put back and, where that matters, those it gained hidden. */ -}}
(SELECT p.*
        {{- range .Columns}},
        {{if $.Restore}}CASE WHEN lost.{{$.Present}} IS NOT NULL THEN lost.{{ident .Name}}
             {{if $.Hide}}WHEN gained.{{$.Present}} IS NOT NULL THEN NULL {{end}}ELSE d.{{ident .Name}} END
        {{- else}}d.{{ident .Name}}{{end}} AS {{ident .Name}}
        {{- end}}
 FROM {{.Rows}} AS p
 LEFT JOIN LATERAL (SELECT * FROM {{.Today}} AS d WHERE {{.On "d" "p"}} LIMIT 1) AS d ON true
 {{- if .Restore}}
 LEFT JOIN lost{{.Place}} lost ON {{.On "lost" "p"}}
 {{- if .Hide}}
 LEFT JOIN gained{{.Place}} gained ON {{.On "gained" "p"}}
 {{- end}}{{end}})
