-- The group of each counted stratum, and the moments and signs of its totalled expressions. A mean
-- is NaN where the values are too large to have one.
SELECT dense_rank() OVER ({{range $i, $g := .Finest}}{{if $i}}, {{else}}ORDER BY {{end}}{{.Name}}{{end}})::int4 - 1,
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}{{.FiniteCount}}{{end}}]::float8[],
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}CASE WHEN {{.FiniteCount}} = 0 THEN 0 ELSE coalesce({{.Moment "mean"}}, 'NaN') END{{end}}],
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}coalesce({{.Moment "variance"}}, 0){{end}}],
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}coalesce({{.Moment "kurtosis"}}, 0){{end}}],
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}({{.Name}}_max > 0) IS TRUE{{end}}],
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}({{.Name}}_min < 0) IS TRUE{{end}}]
FROM {{.Own "counted"}}
ORDER BY gid
