{{- /* How many cells differ from the table's, and how many are stored. A range that is only a bound must hold the true one. */ -}}
WITH expected AS MATERIALIZED ({{.Tally}})
SELECT count(*) FILTER (WHERE false
           {{- range .Sums}} OR e.{{.Name}} IS DISTINCT FROM s.{{.Name}}{{end}}
           {{- range .Ranges}}
           OR CASE WHEN s.{{.Exact}} OR e.{{.Low}} IS NULL THEN (s.{{.Low}}, s.{{.High}}) IS DISTINCT FROM (e.{{.Low}}, e.{{.High}})
                   ELSE (s.{{.Low}} <= e.{{.Low}} AND s.{{.High}} >= e.{{.High}}) IS NOT TRUE END
           {{- end}})
       + count(e._count) - (SELECT count(*) FROM expected),
       count(s._count)
FROM expected e FULL JOIN {{.Table}} s ON {{.Match "e" "s"}}
