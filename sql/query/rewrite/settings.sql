{{- /* The session's settings, read once. The error aggregates' own function rejects bad values. */ -}}
_congress_bound AS MATERIALIZED (
    SELECT bound = 'auto' AS is_auto, confidence, z,
           CASE bound WHEN 'chebyshev' THEN 1 / sqrt(1 - confidence) ELSE z END AS textbook
    FROM lower(btrim(coalesce(nullif(current_setting('congress.bound', true), ''), {{.Name}}))) AS bound,
         btrim(coalesce(nullif(current_setting('congress.confidence', true), ''), {{.Level}})) AS setting,
         float8div(rtrim(setting, '%')::float8, CASE WHEN setting ~ '%' THEN 100 ELSE 1 END) AS confidence,
         congress.z_quantile(confidence) AS z
    {{- if .Borrows}}
    WHERE congress.half_width('sum', NULL, NULL) IS NULL{{end}}
),
