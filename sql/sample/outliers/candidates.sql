-- Each pooled row's stratum, by its position, and its values.
SELECT c.gid - {{.FirstGID}} - 1, ARRAY[{{range $i, $m := .Totalled}}{{if $i}}, {{end}}{{.FiniteFloat}}{{end}}]
FROM {{.Own "pool"}} p
JOIN {{.Own "counted"}} c ON {{.Match "c" "p"}}
