{{- /* The rows of the table "cells" that tallies by leaf and group come to. */ -}}
SELECT t._congress_leaf AS leaf, g.gid, sum(t._population)::bigint AS population
       {{- range .Totals}},
       {{if eq .Combine "sum"}}coalesce(sum(t.{{.Name}}), 0){{else}}{{.Combine}}(t.{{.Name}}){{end}}::{{.Type}} AS {{.Name}}
       {{- end}}
FROM ({{.Tallies}}) AS t JOIN {{.Own "gids"}} g ON {{.Match "g" "t"}}
GROUP BY 1, 2
