{{- /* Without OFFSET 0 the planner would copy each term into every aggregate that reads it. */ -}}
(SELECT *{{range .Squares}}, {{.SQL}} AS {{.Name}}{{end}}
 FROM (SELECT *{{range .Values}}, {{.SQL}} AS {{.Name}}{{end}}
       FROM {{.Projected}} AS projected OFFSET 0) AS valued OFFSET 0)
