-- What the allocation needs to know of each stratum. Users' expressions stand in a query of their
-- own, where a grouping column has its own name and no column of ours can be taken for it.
WITH stratum AS ({{.Strata}})
SELECT gid, _population, {{.IsOutlier "stratum"}},
       ARRAY[{{range $i, $m := .Measures}}{{if $i}}, {{end}}{{.Moments}}{{end}}]::float8[], weights, emphasis
FROM stratum
JOIN (
    SELECT _gid AS gid,
           ARRAY[{{range $i, $e := .Design.Weights}}{{if $i}}, {{end}}coalesce({{.SQL}}, 0){{end}}]::float8[] AS weights,
           ARRAY[{{range $i, $e := .Design.Emphasis}}{{if $i}}, {{end}}{{.SQL}}{{end}}]::float8[] AS emphasis
    FROM (SELECT gid AS _gid{{range .Groups}}, {{.Name}}{{if .Column}} AS {{ident .Column}}{{end}}{{end}} FROM stratum) AS named
) AS weighed USING (gid)
ORDER BY gid
