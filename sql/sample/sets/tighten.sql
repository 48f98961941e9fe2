{{- /* Gives the cells whose ranges are bounds only those of a tally that has all their rows. */ -}}
UPDATE {{.Table}} s
SET {{range $i, $r := .Ranges}}{{if $i}}, {{end}}{{.Low}} = e.{{.Low}}, {{.High}} = e.{{.High}}, {{.Exact}} = e.{{.Exact}}{{end}}
FROM ({{.Tally}}) AS e
WHERE {{.Loose "s"}} AND {{.Match "s" "e"}}
