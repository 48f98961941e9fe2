{{- /*
A query's groups from a sample. In a stratum of N rows with n sampled, let s and q be the sum and
the sum of squares of a value that is 0 outside the group:

    total    = Σ N/n · s
    variance = Σ N (N − n) / (n (n − 1)) · (q − s²/n)

The cells meet their strata in a FULL JOIN even where an inner one would do. Behind a filter the
planner may expect one cell, and a FULL JOIN is the one kind that it cannot make a nested loop.
OFFSET 0 keeps a stage's expressions from being copied into each of their uses.
*/ -}}
WITH _rows AS NOT MATERIALIZED (
    {{.Rows}}
),
{{- if .Bound.FromSettings}}{{template "settings.sql" .Bound}}{{end}}
{{- if .StrataView}}
_strata AS (
    SELECT {{template "list" .StrataColumns}}
    FROM {{.StrataView}}
    WHERE _sampled > 0{{range .StrataFilter}} AND {{.}}{{end}}
    {{- with .Reachable}}
    WINDOW {{.}}{{end}}
    OFFSET 0
),
{{- end}}
{{- range .Stages}}
{{.Name}} AS ({{template "stage" .}}
),
{{- end}}
_scaled AS (
    SELECT *
           {{- with .GrandTotal}}, coalesce(_set, {{.}}) AS _mask{{end}}
           {{- range .Means}},
           {{.}}{{end}}
    FROM {{if and .GrandTotal .SeesAllStrata}}(SELECT) AS _one LEFT JOIN {{end}}_cells
    {{- if .StrataView}} FULL JOIN _strata USING (_gid){{end}}
    {{- if and .GrandTotal .SeesAllStrata}} ON true{{end}}
    {{- if not .SeesAllStrata}}
    WHERE num_nulls(_support) = 0{{end}}
    {{- if .Means}}
    WINDOW _group AS ({{.ByGroup}}){{end}}
),
_summed AS (
    SELECT {{range .Keys}}{{.}}, {{end}}{{template "list" .Sums}}
           {{- range .Variables}}{{$draws := printf "_c%d" .N}}{{if $.FormsUnits}}{{$draws = printf "_draws%d" .N}}{{end}},
           coalesce(sum(_exposure * {{$draws}}), 0) AS _exposure{{.N}},
           greatest(sum(_exposure * {{$draws}}) ^ 2 / nullif(sum(_exposure * _exposure * {{$draws}}), 0) - 1, 0) AS _df{{.N}}
           {{- end}}
           {{- range .Pairs}},
           {{.Own}} AS _own_{{.Name}}
           {{- end}}
           {{- if and .Pairs (ne .Bound.IsAuto "true")}},
           bool_or(_n = 1 AND _sf > 1 AND _support > 0) AS _lone
           {{- end}}
    FROM _scaled
    {{- with .Keys}}
    GROUP BY {{join . ", "}}{{end}}
    {{- with .Having}}
    HAVING {{.}}{{end}}
    OFFSET 0
)
{{- if and .Pairs .Bound.Borrows}},{{template "borrow.sql" .}}{{end}}
SELECT {{template "list" .Columns}}
FROM {{if .Pairs}}(
    SELECT *{{range .Variables}},
           CASE
           {{- if ne $.Bound.IsAuto "true"}}
                WHEN NOT {{$.Bound.IsAuto}} THEN
                    CASE WHEN _lone{{if .Open}} OR _exposure{{.N}} = 0{{end}} THEN 'NaN' ELSE {{$.Bound.Textbook}} END
           {{- end}}
           {{- if $.Bound.Borrows}}{{$df := printf "_freedom%d" .N}}{{$level := $.Bound.Confidence}}
                {{- /* Student's t: closed forms for one and two degrees of freedom, then Gleason's approximation. */}}
                WHEN {{$df}} IS NULL THEN 'NaN'
                WHEN {{$df}} < 2 THEN tan(pi() / 2 * {{$level}})
                WHEN {{$df}} < 3 THEN {{$level}} * sqrt(2 / (1 - {{$level}} ^ 2))
                ELSE sqrt({{$df}} * (exp({{$.Bound.Z}} ^ 2 * ({{$df}} - 1.5) / ({{$df}} - 1) ^ 2) - 1))
           {{- end}}
           END AS _quantile{{.N}}{{end}}
    FROM {{if .Bound.Borrows}}_borrowed{{else}}_summed{{end}}
) AS _bounded{{else}}_summed{{end}}
OFFSET 0{{"" -}}
