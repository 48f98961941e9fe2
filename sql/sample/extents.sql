-- For each totalled expression, how large its values are and how many there are.
SELECT ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}{{.Magnitude}}{{end}}]::float8[],
       ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}coalesce(sum({{.Name}}_count), 0){{end}}]::bigint[]
FROM {{.Tallies}} AS tally
