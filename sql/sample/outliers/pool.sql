-- The rows that may become outliers, with all that their tallies need.
CREATE UNLOGGED TABLE {{.Own "pool"}} AS
SELECT {{with .CellKey}}{{.}}, {{end}}{{range $i, $m := .Totalled}}{{if $i}}, {{end}}{{.Name}}{{end}}
FROM ({{.Rows}}) AS projected
WHERE {{.Tails.Projected}}
