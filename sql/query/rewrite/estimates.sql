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
SELECT {{.Columns}}
FROM {{if .Pairs}}(
    SELECT *{{.Each "quantile"}}
    FROM {{if .Bound.Borrows}}_borrowed{{else}}_summed{{end}}
) AS _bounded{{else}}_summed{{end}}
OFFSET 0

{{- /*
The number of standard errors in a half-width, or NaN if nothing honest can be said. Student's t
has closed forms for one and two degrees of freedom; past those, the approximation is close at the usual confidences.
*/ -}}
{{define "quantile"}}{{$level := .Bound.Confidence}},
           CASE
           {{- if ne .Bound.IsAuto "true"}}
               WHEN NOT {{.Bound.IsAuto}} THEN
                   CASE WHEN _lone{{if .Open}} OR _exposure# = 0{{end}} THEN 'NaN' ELSE {{.Bound.Textbook}} END
           {{- end}}
           {{- if .Bound.Borrows}}
               WHEN _freedom# >= 3 THEN sqrt(_freedom# * (exp({{.Bound.Z}} ^ 2 * (_freedom# - 1.5) / (_freedom# - 1) ^ 2) - 1))
               WHEN _freedom# >= 2 THEN {{$level}} * sqrt(2 / (1 - {{$level}} ^ 2))
               WHEN _freedom# IS NOT NULL THEN tan(pi() / 2 * {{$level}})
               ELSE 'NaN'
           {{- end}}
           END AS _quantile#
{{- end -}}
