-- Each stratum's population and moments. A grouping value goes by its rank, so that the server alone
-- decides which values are equal.
SELECT /* congressd */
       ARRAY[{{range $i, $g := .Groups}}{{if $i}}, {{end}}dense_rank() OVER (ORDER BY {{.Name}}){{end}}]::int4[],
       _population,
       ARRAY[{{range $i, $m := .Measures}}{{if $i}}, {{end}}{{.Moments}}{{end}}]::float8[]
FROM (SELECT {{range .Groups}}{{.Name}}, {{end}}count(*) AS _population
             {{- range .Totals}}{{if eq .Combine "sum"}}, coalesce({{.Aggregate}}, 0) AS {{.Name}}{{end}}{{end}}
      FROM {{.WithTerms (printf "(%s)" .ProjectTable)}} AS projected
      {{if .Groups}}GROUP BY {{.GroupList}}{{end}}) AS stratum
WHERE _population > 0
