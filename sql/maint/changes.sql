{{- /* The CTE "change": each row that a batch adds or removes, projected, with its _sign. The
batch is a multiset, so the order of its entries does not matter. */ -}}
{{range .Dimensions}}{{if .Changed}}{{template "dimension" .}},
{{end}}{{end -}}
change AS NOT MATERIALIZED (
    {{- range $i, $side := .Sides}}{{if $i}}
    UNION ALL{{end}}
    SELECT {{.Sign}} AS _sign, projected.* FROM ({{$.Project .Rows}}) AS projected
    {{- end}}
)

{{- define "dimension" -}}
{{/* The net change to a dimension: the rows that it has lost, and those that it has gained. */ -}}
net{{.Place}} AS MATERIALIZED (
    SELECT {{.ColumnList}}, _congress_net
    FROM (SELECT *, sum(_congress_sign) OVER (PARTITION BY ROW({{.ColumnList}})::text COLLATE "C") AS _congress_net,
                 row_number() OVER (PARTITION BY ROW({{.ColumnList}})::text COLLATE "C") AS _congress_copy
          FROM (SELECT {{.ColumnList}}, -1 AS _congress_sign FROM {{.Rows "removed" "true"}} AS removed
                UNION ALL
                SELECT {{.ColumnList}}, 1 FROM {{.Rows "added" "true"}} AS added) AS queued) AS netted
    WHERE _congress_copy = 1 AND _congress_net <> 0
),
lost{{.Place}} AS (SELECT * FROM net{{.Place}} WHERE _congress_net < 0),
gained{{.Place}} AS (SELECT * FROM net{{.Place}} WHERE _congress_net > 0)
{{- end}}
