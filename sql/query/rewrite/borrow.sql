{{- /*
The auto bound. A small group usually misses the tail of the distribution, so its own variance is
too low just when its estimate is. It therefore borrows: its variance per row is raised toward that
of all groups, as if 30 of their rows had joined it, and is never lowered. docs/error-bounds.md
gives the reasons. Each step adds columns for each variable, whose number takes the place of #.
*/}}
_spread AS (
    SELECT *{{.Each "spread"}}
    FROM _summed
    OFFSET 0
),
_typical AS (
    SELECT *{{.Each "typical"}}{{range .Pairs}}{{if .Alike}}{{template "correlation" .}}{{end}}{{end}}
    FROM _spread
    WINDOW _pool AS ({{.Pool}})
),
_placed AS MATERIALIZED (
    SELECT *{{.Each "placed"}}
    FROM _typical
),
_pooled AS (
    SELECT *{{.Each "pooled"}}
    FROM _placed
    WINDOW _pool AS ({{.Pool}})
),
_borrowed AS MATERIALIZED (
    SELECT *{{.Each "borrowed"}}
    FROM _pooled
)

{{- /*
_exposure  Σ sf·(sf − 1) over the group's rows: the variance of a total whose rows have variance 1
_df        the effective number of rows, less one
_between   the variance of the strata's means
*/ -}}
{{define "exposure"}},
       coalesce(sum(_exposure * {{.Draws}}#), 0) AS _exposure#,
       greatest(sum(_exposure * {{.Draws}}#) ^ 2 / nullif(sum(_exposure * _exposure * {{.Draws}}#), 0) - 1, 0) AS _df#
       {{- if and .Open .Residuals .Bound.Borrows}},
       var_pop(_t# / nullif(_c#, 0)) AS _between#
       {{- end}}
{{- end}}

{{- /* _var is the group's variance per row, or NULL if it shows none beyond rounding error. */ -}}
{{define "spread"}}
           {{- if or .Rows .Open}},
           sign(_exposure#) * (_df# + 1) AS _seen#
           {{- end}}
           {{- if .Residuals}},
           sqrt(_df#) AS _vote#,
           CASE WHEN _df# > 0.01 AND _own_e#_e# < 'Infinity' AND _own_e#_e# > 1e-28 * _mean# * _mean# * _exposure#
                THEN _own_e#_e# / _exposure# END AS _var#
           {{- end}}
{{- end}}

{{- /*
_risk    the exposure; but where no row came from a partly sampled stratum and some might have, that of up to two rows
_churn   the variance per row of whether a row belongs to its group
_centre  the typical ln(_var)
_skew    the typical share of variance in the mean square, which is high where tails are long
*/ -}}
{{define "typical"}},
           {{- if .Open}}
           CASE WHEN _exposure# > 0 THEN _exposure# ELSE _reach * (_reach - 1)
               * least(2, greatest(_support, 1) * (sum(_seen#) OVER _pool + 2) / greatest(sum(_support) OVER _pool, 1))
           END{{else}}
           _exposure#{{end}} AS _risk#
           {{- if or .Rows .Open}},
           sum(_seen#) OVER _pool AS _pool_seen#
           {{- end}}
           {{- if .Rows}},
           sum(_seen# * _own_c#_c# / nullif(_exposure#, 0)) OVER _pool AS _churn#
           {{- end}}
           {{- if .Residuals}},
           sum(_df#) OVER _pool AS _pool_df#,
           count(_var#) OVER _pool AS _voters#,
           sum(_vote# * sign(_var#)) OVER _pool AS _votes#,
           sum(_vote# * ln(_var#)) OVER _pool / sum(_vote# * sign(_var#)) OVER _pool AS _centre#,
           sum(_vote# * ln(_var#) ^ 2) OVER _pool AS _scatter#,
           coalesce(sum(_df# * _var# / (_var# + _mean# * _mean#)) OVER _pool / sum(_df#) OVER _pool, 0) AS _skew#,
           bool_or(_mean# <> 0) OVER _pool AS _nonzero#
           {{- end}}
{{- end}}

{{- define "correlation"}}{{$a := printf "_own_%s_%s" .A .A}}{{$b := printf "_own_%s_%s" .B .B}}
           {{- $shown := printf "FILTER (WHERE least(%s, %s) > 0 AND greatest(%[1]s, %[2]s) < 'Infinity') OVER _pool" $a $b}},
           coalesce(sum(_support * _own_{{.Name}} / sqrt({{$a}}) / sqrt({{$b}})) {{$shown}}
               / sum(_support) {{$shown}}, {{.Unrelated}}) AS _rho_{{.Name}}
{{- end}}

{{- /*
_apart is 1 for a group on a scale of its own, which can borrow only the shape of the others. For
the rest it rises from 0 to 1 as all groups' ln(_var) scatter more than a heavy tail explains.
*/ -}}
{{define "placed"}}{{if .Residuals}},
           CASE WHEN abs(ln(_var#) - _centre#) * _vote# > 5 * _vote# + 8 THEN 1
                ELSE least(1, greatest(0, (_scatter# - _votes# * _centre# * _centre#) / (2 * _votes# + 8 * _voters#) - 1))
           END AS _apart#
{{- end}}{{end}}

{{- /* Two guesses at the group's variance per row: the pool's at the group's scale, and one from its mean. */ -}}
{{define "pooled"}}{{if .Residuals}},
           coalesce(exp(_apart# * coalesce(ln(_var#) - _centre#, 0))
               * sum(_df# * _var# / exp(_apart# * (ln(_var#) - _centre#))) OVER _pool / _pool_df#, 0) AS _by_level#,
           _mean# * _mean# * _skew# / greatest(1 - _skew#, 0.2) AS _by_shape#
{{- end}}{{end}}

{{- /*
_extra_c and _extra_e are what the variances of the row count and of the residuals gain.

Behind a filter, the pool as a whole gains two rows that went the other way, and a count gains a
margin for its skew. The residuals gain a margin for the tail that nobody could lend, where the group is apart
or is most of the pool.

_freedom is NULL where all values agree, which says little of the rest unless they are many and not just zeros.
*/ -}}
{{define "borrowed"}}
           {{- if .Rows}},
           CASE WHEN _exposure# = 0 THEN _risk# ELSE
               30 / (30 + _df#) * greatest(0, _risk# * _churn# / _pool_seen# - _own_c#_c#)
               {{- if .Open}} + 0.2 * _own_c#_c# / sqrt(_seen#) + 2 * _risk# / _pool_seen#{{end}}
           END{{if .Bound.FromSettings}} * {{.Bound.IsAuto}}::int{{end}} AS _extra_c#
           {{- end}}
           {{- if .Residuals}},
           greatest(0, (_own_e#_e# + 30 / (30 + _df#) * greatest(0, _risk# * CASE
                   WHEN _var# > 0 THEN greatest(_by_level#, _apart# * least(_by_shape#, 10 * _by_level#))
                   WHEN _mean# <> 0 THEN greatest((1 - _apart#) * _by_level#, _apart# * _by_shape#)
                   ELSE _by_level# END - _own_e#_e#))
               * (1 + (1 + 9 * greatest(_apart#, _df# / nullif(_pool_df#, 0))) * least(_skew#, 0.4) / sqrt(_df# + 1))
               {{- if .Open}}
               + 2 * _risk# * coalesce(_between#, 0) / greatest(_pool_seen#, 1){{end}}
               - _own_e#_e#){{if .Bound.FromSettings}} * {{.Bound.IsAuto}}::int{{end}} AS _extra_e#,
           CASE WHEN {{if .Constant}}true{{else}}_voters# > 0 OR _risk# = 0 OR _pool_df# >= 30 AND _nonzero#{{end}}
                THEN _df# + least(30 * (1 - _apart#) + 3 * _df# * _apart#, _pool_df# - _df#) END AS _freedom#
           {{- else}},
           _df# + 30 AS _freedom#
           {{- end}}
{{- end -}}
