{{- /*
Each group's totals and their covariances. In a stratum of N rows with n sampled, let s and q be the sum and
the sum of squares of a value that is 0 outside the group:

    total    = Σ N/n · s
    variance = Σ N (N − n) / (n (n − 1)) · (q − s²/n)

The cells meet their strata in a FULL JOIN even where an inner one would do. Behind a filter the
planner may expect one cell, and a FULL JOIN is the one kind that it cannot make a nested loop.
*/ -}}
WITH _rows AS NOT MATERIALIZED (
    {{.Rows}}
),
{{- if .StrataView}}
_strata AS (
    SELECT {{.StrataColumns}}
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
)
SELECT {{range .Keys}}{{.}}, {{end}}{{.Sums}}{{.Each "exposure"}}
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
