-- The stored strata, in the form that count.sql gives.
SELECT g.*, a.population AS _population{{range .Totals}}, coalesce(t.{{.Name}}, 0) AS {{.Name}}{{end}}
FROM {{.Own "gids"}} g
JOIN congress.own_aux a ON a.gid = g.gid AND {{.InAux "a"}}
LEFT JOIN {{.Own "totals"}} t ON t.gid = g.gid
WHERE a.population > 0
