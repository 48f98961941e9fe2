-- The finest groups, from tallies of them, numbered in the order of their values so that a build repeats.
WITH part AS MATERIALIZED ({{.Tallies}})
SELECT {{.FirstGID}} + row_number() OVER ({{if .Groups}}ORDER BY {{.GroupList}}{{end}}) AS gid,
       {{range .Groups}}{{.Name}}, {{end}}sum(_population)::bigint AS _population
       {{- range .Totals}},
       {{if eq .Combine "sum"}}coalesce(sum({{.Name}}), 0){{else}}{{.Combine}}({{.Name}}){{end}}::{{.Type}} AS {{.Name}}
       {{- end}}
FROM part
{{if .Groups}}GROUP BY {{.GroupList}}{{end}}
HAVING sum(_population) > 0
