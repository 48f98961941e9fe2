{{- /* Without an OFFSET the planner would copy each term into every aggregate that reads it. An unquoted
0 would be a cast, which it takes for a real offset, and then it would use no parallel workers. */ -}}
(SELECT *{{range .Columns}}, {{.SQL}} AS {{.Name}}{{end}} FROM {{.Relation}} AS projected OFFSET '0')
