-- The finest groups, numbered in the order of their values so that a build repeats. Each part is
-- aggregated alone, because postgres_fdw ships whole aggregates and no partial ones.
WITH part AS MATERIALIZED (
    {{- range $i, $part := .Parts}}{{if $i}}
    UNION ALL{{end}}
    SELECT {{range $.Groups}}{{.Name}}, {{end}}count(*) AS _population
           {{- range $.Totals}}, {{.Aggregate}} AS {{.Name}}{{end}}
    FROM ({{$part}}) AS projected
    {{if $.Groups}}GROUP BY {{$.GroupList}}{{end}}
    {{- end}}
)
SELECT {{.FirstGID}} + row_number() OVER ({{if .Groups}}ORDER BY {{.GroupList}}{{end}}) AS gid,
       {{range .Groups}}{{.Name}}, {{end}}sum(_population)::bigint AS _population
       {{- range .Totals}},
       {{if eq .Combine "sum"}}coalesce(sum({{.Name}}), 0){{else}}{{.Combine}}({{.Name}}){{end}}::{{.Type}} AS {{.Name}}
       {{- end}}
FROM part
{{if .Groups}}GROUP BY {{.GroupList}}{{end}}
HAVING sum(_population) > 0
