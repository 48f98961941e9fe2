{{- /* The CTE "change": each row that a batch adds or removes, projected, with its _sign. The
batch is a multiset, so the order of its entries does not matter. */ -}}
{{range .Dimensions}}{{if .Changed}}{{template "dimension" .}},
{{end}}{{end -}}
change AS NOT MATERIALIZED (
    {{- range $i, $side := .Sides}}{{if $i}}
    UNION ALL{{end}}
    SELECT {{.Sign}} AS _sign, projected.* FROM ({{$.ProjectJoined .Rows}}) AS projected
    {{- end}}
)

{{- define "queued" -}}
{{/* The empty series only raises the planner's guess from 10 rows an entry to 1,000, so that it
hashes the strata and streams the changes past them. */ -}}
(SELECT (entry).* FROM (SELECT unnest(coalesce({{.Column}}, packed_{{.Column}})) AS entry, generate_series(size, 0)
                        FROM {{.Queue}} WHERE coalesce({{.Column}}, packed_{{.Column}}) IS NOT NULL AND {{.Within}}) AS unpacked)
{{- end}}

{{- define "dimension" -}}
{{/* The net change to a dimension: the rows that it has lost, and those that it has gained. */ -}}
net{{.Place}} AS MATERIALIZED (
    SELECT (array_agg(entry))[1] AS entry, sum(sign) AS sign
    FROM (SELECT unnest(coalesce(removed, packed_removed)), -1 FROM {{.Queue}}
          UNION ALL SELECT unnest(coalesce(added, packed_added)), 1 FROM {{.Queue}}) AS queued (entry, sign)
    GROUP BY entry::text COLLATE "C"
    HAVING sum(sign) <> 0
),
lost{{.Place}} AS (SELECT (entry).* FROM net{{.Place}} WHERE sign < 0),
gained{{.Place}} AS (SELECT (entry).* FROM net{{.Place}} WHERE sign > 0)
{{- end}}
