{{- /* Applies a batch to all sets. $1 has the number of cells that each may still gain. It returns the
fields of setChange for each.

Rows that are both added and removed cancel out first. Each added row that remains is then in the
table after the batch, and each removed one was there before it. */ -}}
WITH net AS NOT MATERIALIZED (
    {{- if .Removed}}
    SELECT sign(_congress_copies::float8)::integer AS _sign, {{join .Columns ", "}}, generate_series(1, abs(_congress_copies)) AS _congress_copy
    FROM (SELECT sum(_sign) AS _congress_copies, {{join .Columns ", "}}
          FROM ({{template "signed_rows" .}}) AS signed
          GROUP BY {{join .Columns ", "}} HAVING sum(_sign) <> 0) AS netted
    {{- else}}
    {{range $i, $rows := .Added}}{{if $i}} UNION ALL {{end}}SELECT {{join $.Columns ", "}} FROM {{.}} AS added{{end}}
    {{- end}}
), change AS (
    SELECT * FROM {{.Changes}} AS net
)
{{- range $place, $set := .Sets}},
tally_{{.Number}} AS MATERIALIZED ({{.Tally}})
{{- range .Tables}},
{{template "next_cells" .}},
{{- if not .ByLeaf}}
growth_{{.Number}} AS MATERIALIZED (
    SELECT cells, cells <= ($1::bigint[])[{{$place}} + 1] AS fits, loosened, damaged
    FROM (SELECT count(*) FILTER (WHERE _place IS NULL AND _count <> 0) - count(*) FILTER (WHERE _place IS NOT NULL AND _count = 0),
                 coalesce(bool_or({{.Loose "n"}}), false), coalesce(bool_or(_count < 0), false)
          FROM next_{{.Name}} n) AS counted (cells, loosened, damaged)
),
{{- end}}
{{template "store_cells" .}}
{{- end}}
{{- end}}
{{- range $i, $set := .Sets}}{{if $i}}
UNION ALL{{end}}
SELECT {{.Number}}, cells,
       loosened{{if .Finest.ByLeaf}} OR EXISTS (SELECT FROM next_{{.Finest.Name}} n WHERE {{.Loose "n"}}){{end}}, damaged
FROM growth_{{.Number}}
{{- end}}

{{- define "signed_rows"}}
    {{- range $i, $rows := .Added}}{{if $i}} UNION ALL {{end}}SELECT 1 AS _sign, {{join $.Columns ", "}} FROM {{.}} AS added{{end}}
    {{- range .Removed}} UNION ALL SELECT -1, {{join $.Columns ", "}} FROM {{.}} AS removed{{end}}
{{- end}}

{{- define "next_cells" -}}
{{/* The touched cells as the batch leaves them, each with its place if it is stored. An end of a range
is exact if an added value reaches it, or if it was exact and no removed value does. A range starts
afresh once all of its old values are gone. */ -}}
next_{{.Name}} AS MATERIALIZED (
    SELECT old._place{{range .Key}}, d.{{.Name}}{{end}}
           {{- range .Sums}},
           {{if .Rare}}nullif(coalesce(old.{{.Name}}, 0) + coalesce(d.{{.Name}}, 0), 0)
           {{- else}}coalesce(old.{{.Name}} + d.{{.Name}}, d.{{.Name}}){{end}} AS {{.Name}}
           {{- end}}
           {{- range .Ranges}},
           {{- if $.Removes}}
           CASE WHEN {{template "afresh" .}} THEN d.{{.Low}} ELSE least(old.{{.Low}}, d.{{.Low}}) END AS {{.Low}},
           CASE WHEN {{template "afresh" .}} THEN d.{{.High}} ELSE greatest(old.{{.High}}, d.{{.High}}) END AS {{.High}},
           ({{template "afresh" .}} OR old.{{.Low}} IS NULL
            OR (d.{{.Low}} <= old.{{.Low}} OR old.{{.Exact}} AND (d.lost{{.Low}} <= old.{{.Low}}) IS NOT TRUE)
               AND (d.{{.High}} >= old.{{.High}} OR old.{{.Exact}} AND (d.lost{{.High}} >= old.{{.High}}) IS NOT TRUE)) IS TRUE
           {{- else}}
           least(old.{{.Low}}, d.{{.Low}}) AS {{.Low}}, greatest(old.{{.High}}, d.{{.High}}) AS {{.High}},
           old.{{.Exact}} IS NOT FALSE OR (d.{{.Low}} <= old.{{.Low}} AND d.{{.High}} >= old.{{.High}}) IS TRUE
           {{- end}} AS {{.Exact}}
           {{- end}}
    FROM {{if .Regroups}}({{template "delta" .}}){{else}}tally_{{.Number}}{{end}} AS d
    LEFT JOIN LATERAL (
        {{- range $i, $lookup := .Lookups "s" "d"}}{{if $i}}
        UNION ALL{{end}}
        SELECT ctid AS _place, * FROM {{$.Table}} s WHERE {{.}}
        {{- end}}
        LIMIT 1) AS old ON true
)
{{- end}}

{{- define "afresh"}}old.{{.Count}} = d.lost{{.Count}}{{end}}

{{- define "delta" -}}
SELECT {{.KeyList}}
       {{- range .Sums}}, sum({{if $.Removes}}_sign * {{end}}{{.Name}})::{{.Type}} AS {{.Name}}{{end}}
       {{- range .Ranges}},
       {{- if $.Removes}}
       min({{.Low}}) FILTER (WHERE _sign > 0) AS {{.Low}}, max({{.High}}) FILTER (WHERE _sign > 0) AS {{.High}},
       min({{.Low}}) FILTER (WHERE _sign < 0) AS lost{{.Low}}, max({{.High}}) FILTER (WHERE _sign < 0) AS lost{{.High}},
       sum({{.Count}}) FILTER (WHERE _sign < 0) AS lost{{.Count}}
       {{- else}}
       min({{.Low}}) AS {{.Low}}, max({{.High}}) AS {{.High}}
       {{- end}}
       {{- end}}
FROM tally_{{.Number}} GROUP BY {{.KeyList}}
{{- end}}

{{- define "store_cells" -}}
updated_{{.Name}} AS (
    UPDATE {{.Table}} s
    SET {{range $i, $sum := .Sums}}{{if $i}}, {{end}}{{.Name}} = n.{{.Name}}{{end}}
        {{- range .Ranges}}, {{.Low}} = n.{{.Low}}, {{.High}} = n.{{.High}}, {{.Exact}} = n.{{.Exact}}{{end}}
    FROM next_{{.Name}} n WHERE s.ctid = n._place AND n._count <> 0
),
{{- if .Removes}} emptied_{{.Name}} AS (
    DELETE FROM {{.Table}} WHERE ctid = ANY (ARRAY(SELECT _place FROM next_{{.Name}} WHERE _count = 0))
),
{{- end}} inserted_{{.Name}} AS (
    INSERT INTO {{.Table}}
    SELECT {{.StoredList}} FROM next_{{.Name}}
    WHERE _place IS NULL AND _count <> 0 AND (SELECT fits FROM growth_{{.Number}})
)
{{- end}}
