{{- /*
A query's groups from a sample: the estimates, and what their errors need.

Steps are MATERIALIZED, or end in OFFSET 0, so that their expressions are not copied into each of
their uses. The planner also copies a nested subquery once for every level above it, but not a CTE.
*/ -}}
WITH {{if .Bound.FromSettings}}{{template "settings.sql" .Bound}}{{end -}}
_summed AS MATERIALIZED (
{{template "summed.sql" .}}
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
