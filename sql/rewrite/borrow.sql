{{- /*
The auto bound. A small group usually misses the tail of the distribution, so its own variance is
too low just when its estimate is. It therefore borrows: its variance per row is raised toward that
of all groups, as if 30 of their rows had joined it, and is never lowered. docs/error-bounds.md
explains the steps. For each variable:

    _exposure  Σ sf·(sf − 1) over the group's rows: the variance of a total whose rows have variance 1
    _df        the effective number of rows, less one
    _var       the group's variance per row, or NULL if it shows none
    _centre    the typical ln(_var)
    _diverse   0 if the groups' ln(_var) differ no more than a heavy tail explains, rising to 1
    _skew      the typical share of variance in the mean square, which is high where tails are long
    _apart     1 if the group is on a scale of its own, so that only the shape can be borrowed
*/}}
_spread AS (
    SELECT *{{range .Variables}}{{$n := .N}},
           sign(_exposure{{$n}}) * (_df{{$n}} + 1) AS _seen{{$n}}
           {{- if .Residuals}}{{$own := printf "_own_e%d_e%d" $n $n}},
           CASE WHEN _df{{$n}} > 0.01 AND {{$own}} < 'Infinity' AND sqrt(abs({{$own}})) > 1e-14 * abs(_mean{{$n}}) * sqrt(_exposure{{$n}})
                THEN abs({{$own}}) / _exposure{{$n}} END AS _var{{$n}}
           {{- end}}{{end}}
    FROM _summed
    OFFSET 0
),
_typical AS (
    SELECT *{{range .Variables}}{{$n := .N}},
           sum(_df{{$n}}) OVER _pool AS _pool_df{{$n}}
           {{- if .Open}},
           {{- /* No row of the group came from a partly sampled stratum, yet some may belong to it: assume up to two. */}}
           CASE WHEN _exposure{{$n}} > 0 THEN _exposure{{$n}} ELSE _reach * (_reach - 1)
               * least(2, greatest(_support, 1) * (sum(_seen{{$n}}) OVER _pool + 2) / greatest(sum(_support) OVER _pool, 1))
           END{{else}},
           _exposure{{$n}}{{end}} AS _risk{{$n}}
           {{- if .Rows}},
           sum(_seen{{$n}}) OVER _pool AS _pool_seen{{$n}},
           sum(_seen{{$n}} * _own_c{{$n}}_c{{$n}} / nullif(_exposure{{$n}}, 0)) OVER _pool AS _pool_churn{{$n}}
           {{- end}}
           {{- if .Residuals}}{{$weights := printf "sum(sqrt(_df%d) * sign(_var%d)) OVER _pool" $n $n}}
           {{- $centre := printf "sum(sqrt(_df%d) * ln(_var%d)) OVER _pool / %s" $n $n $weights}},
           {{$centre}} AS _centre{{$n}},
           least(1, greatest(0, (sum(sqrt(_df{{$n}}) * ln(_var{{$n}}) ^ 2) OVER _pool / {{$weights}} - ({{$centre}}) ^ 2)
               / (2 + 8 * count(_var{{$n}}) OVER _pool / {{$weights}}) - 1)) AS _diverse{{$n}},
           coalesce(sum(_df{{$n}} * _var{{$n}} / (_var{{$n}} + _mean{{$n}} ^ 2)) OVER _pool / sum(_df{{$n}}) OVER _pool, 0) AS _skew{{$n}},
           bool_or(_mean{{$n}} <> 0) OVER _pool AS _nonzero{{$n}}
           {{- end}}{{end}}
           {{- range .Pairs}}{{if .Alike}}{{$a := printf "_own_%s_%s" .A .A}}{{$b := printf "_own_%s_%s" .B .B}}
           {{- $shown := printf "FILTER (WHERE least(%s, %s) > 0 AND greatest(%s, %s) < 'Infinity') OVER _pool" $a $b $a $b}},
           coalesce(sum(_support * _own_{{.Name}} / sqrt({{$a}}) / sqrt({{$b}})) {{$shown}}
               / sum(_support) {{$shown}}, {{.Unrelated}}) AS _rho_{{.Name}}
           {{- end}}{{end}}
    FROM _spread
    WINDOW _pool AS ({{.Pool}})
),
_placed AS MATERIALIZED (
    SELECT *{{range .Variables}}{{if .Residuals}}{{$n := .N}},
           CASE WHEN abs(ln(_var{{$n}}) - _centre{{$n}}) > 5 + 8 / sqrt(greatest(_df{{$n}}, 0.01)) THEN 1 ELSE _diverse{{$n}} END AS _apart{{$n}}
           {{- end}}{{end}}
    FROM _typical
),
_pooled AS (
    SELECT *{{range .Variables}}{{if .Residuals}}{{$n := .N}}
           {{- $scale := printf "exp(_apart%d * coalesce(ln(_var%d) - _centre%d, 0))" $n $n $n}},
           coalesce({{$scale}} * sum(_df{{$n}} * _var{{$n}} / {{$scale}}) OVER _pool / _pool_df{{$n}}, 0) AS _by_level{{$n}},
           _mean{{$n}} ^ 2 * _skew{{$n}} / greatest(1 - _skew{{$n}}, 0.2) AS _by_shape{{$n}}
           {{- end}}{{end}}
    FROM _placed
    WINDOW _pool AS ({{.Pool}})
),
_borrowed AS MATERIALIZED (
    SELECT *{{range .Variables}}{{$n := .N}}{{$lent := printf "30 / (30 + _df%d)" $n}}
           {{- if .Rows}}{{$own := printf "_own_c%d_c%d" $n $n}},
           CASE WHEN _exposure{{$n}} = 0 THEN _risk{{$n}} ELSE
               {{$lent}} * greatest(0, _risk{{$n}} * _pool_churn{{$n}} / _pool_seen{{$n}} - {{$own}})
               {{- if .Open}} + 0.2 * {{$own}} / sqrt(_seen{{$n}}) + 2 * _risk{{$n}} / _pool_seen{{$n}}{{end}}
           END{{if $.Bound.FromSettings}} * {{$.Bound.IsAuto}}::int{{end}} AS _extra_c{{$n}}
           {{- end}}
           {{- if .Residuals}}{{$own := printf "_own_e%d_e%d" $n $n}},
           greatest(0, ({{$own}} + {{$lent}} * greatest(0, _risk{{$n}} * CASE
                   WHEN _var{{$n}} > 0 THEN greatest(_by_level{{$n}}, _apart{{$n}} * least(_by_shape{{$n}}, 10 * _by_level{{$n}}))
                   WHEN _mean{{$n}} <> 0 THEN greatest((1 - _apart{{$n}}) * _by_level{{$n}}, _apart{{$n}} * _by_shape{{$n}})
                   ELSE _by_level{{$n}} END - {{$own}}))
               {{- /* A margin for the tail that nobody could lend: the group is apart, or is most of the pool. */}}
               * (1 + (1 + 9 * greatest(_apart{{$n}}, _df{{$n}} / nullif(_pool_df{{$n}}, 0))) * least(_skew{{$n}}, 0.4) / sqrt(_df{{$n}} + 1))
               - {{$own}}){{if $.Bound.FromSettings}} * {{$.Bound.IsAuto}}::int{{end}} AS _extra_e{{$n}},
           {{- if not .Constant}}
           {{- /* Values that all agree say little of the rest, unless they are many and not just zeros. */}}
           CASE WHEN _centre{{$n}} IS NOT NULL OR _risk{{$n}} = 0 OR _pool_df{{$n}} >= 30 AND _nonzero{{$n}} THEN{{end}}
               _df{{$n}} + least(30 * (1 - _apart{{$n}}) + 3 * _df{{$n}} * _apart{{$n}}, _pool_df{{$n}} - _df{{$n}})
           {{- if not .Constant}}
           END{{end}}
           {{- else}},
           _df{{$n}} + 30{{end}} AS _freedom{{$n}}{{end}}
    FROM _pooled
){{"" -}}
