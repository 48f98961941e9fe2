-- Adds up the batches into what sample/count.sql would give for the rows read so far.
TRUNCATE {{.Own "counted"}};
INSERT INTO {{.Own "counted"}}
SELECT {{.FirstGID}} + row_number() OVER ({{if .Groups}}ORDER BY {{.GroupList}}{{end}}),
       {{range .Groups}}{{.Name}}, {{end}}sum(_population),
       {{- range .Totals}}
       {{if eq .Combine "sum"}}coalesce(sum({{.Name}}), 0){{else}}{{.Combine}}({{.Name}}){{end}},
       {{- end}}
       min(_threshold)
FROM {{.Own "seen"}}
{{if .Groups}}GROUP BY {{.GroupList}}{{end}}
HAVING sum(_population) > 0;
TRUNCATE {{.Own "seen"}};
