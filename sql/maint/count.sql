{{- /* Sums a batch by stratum, gives GIDs to new strata and keeps the totals. It returns each
stratum's growth, a bit for each of its values that is NULL, whether it is new, whether it holds
outliers, and its row of AuxRel, which is all zeros for a new one. */ -}}
WITH {{template "changes.sql" .}},
part AS (
    SELECT {{with .CellKey}}{{.}}, {{end}}_sign, count(*) AS changed{{range .Adding.Totals}}, {{.Aggregate}} AS {{.Name}}{{end}}
    FROM {{.Adding.WithTerms (.Adding.Only "change" .CellKey "_sign")}} AS change GROUP BY {{with .CellKey}}{{.}}, {{end}}_sign
), delta AS (
    SELECT {{range .Groups}}{{.Name}}, {{end}}{{template "net" .}}
    FROM part {{if .Groups}}GROUP BY {{.GroupList}}{{else}}HAVING count(*) > 0{{end}}
), matched AS MATERIALIZED (
    SELECT d.*, g.gid AS known
    FROM delta d
    {{- if .Hash ""}}
    LEFT JOIN LATERAL (SELECT gid FROM {{.Own "gids"}} g WHERE {{.Lookup "g" "d"}} LIMIT 1) AS g ON true
    {{- else}}
    LEFT JOIN {{.Own "gids"}} g ON {{.Match "g" "d"}}
    {{- end}}
), numbered AS (
    SELECT *, known AS gid FROM matched WHERE known IS NOT NULL
    UNION ALL
    SELECT *, (SELECT coalesce(max(gid), {{.FirstGID}}) FROM {{.Own "gids"}}) + row_number() OVER ()
    FROM matched WHERE known IS NULL AND growth <> 0
), named AS (
    INSERT INTO {{.Own "gids"}} SELECT gid{{range .Groups}}, {{.Name}}{{end}} FROM numbered WHERE known IS NULL
)
{{- if .Totals}}, totalled AS (
    INSERT INTO {{.Own "totals"}} AS t (gid{{range .Totals}}, {{.Name}}{{end}})
    SELECT gid{{range .Totals}}, {{.Name}}{{end}} FROM numbered
    ON CONFLICT (gid) DO UPDATE SET {{template "add_totals" .}}
)
{{- end}}
{{- if .Design.Leaves}}, by_leaf AS (
    INSERT INTO {{.Own "cells"}} AS t
    SELECT _congress_leaf, n.gid, {{template "net" .}}
    FROM part JOIN (SELECT gid{{range .Groups}}, {{.Name}}{{end}} FROM numbered) n ON {{.Match "n" "part"}}
    GROUP BY 1, 2
    ON CONFLICT (leaf, gid) DO UPDATE SET population = t.population + excluded.population{{if .Totals}},{{end}} {{template "add_totals" .}}
)
{{- end}}
SELECT n.growth, 0{{range $i, $g := .Groups}} | (num_nulls(n.{{.Name}}) << {{$i}}){{end}}, a.gid IS NULL,
       {{.IsOutlier "n"}}, n.gid,
       coalesce(a.population, 0), coalesce(a.sampled, 0), coalesce(a.target, 0),
       coalesce(a.stored, 0), coalesce(a.threshold, {{.PriorityEnd}}), coalesce(a.redraw, false)
FROM numbered n
LEFT JOIN LATERAL (SELECT * FROM congress.own_aux a WHERE a.gid = n.known LIMIT 1) AS a ON true

{{- define "net" -}}
sum(_sign * changed)::bigint AS growth
           {{- range .Totals}},
           {{if eq .Combine "sum"}}coalesce(sum(_sign * {{.Name}}), 0){{else}}{{.Combine}}({{.Name}}){{end}} AS {{.Name}}
           {{- end}}
{{- end}}

{{- define "add_totals"}}
    {{- range $i, $t := .Totals}}{{if $i}},{{end}}
        {{.Name}} = {{if eq .Combine "sum"}}t.{{.Name}} + excluded.{{.Name}}
                    {{- else}}{{if eq .Combine "min"}}least{{else}}greatest{{end}}(t.{{.Name}}, excluded.{{.Name}}){{end}}
    {{- end}}
{{- end}}
