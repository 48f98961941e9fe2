{{- /* Without an OFFSET the planner would copy each term into every aggregate that reads it. An unquoted
0 would be a cast, which it takes for a real offset, and then it would use no parallel workers. */ -}}
(SELECT *{{range .Squares}}, {{.SQL}} AS {{.Name}}{{end}}
 FROM (SELECT *{{range .Values}}, {{.SQL}} AS {{.Name}}{{end}}
       FROM {{.Projected}} AS projected OFFSET '0') AS valued OFFSET '0')
