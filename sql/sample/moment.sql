{{- /* A moment of the N finite values of M, from the exact sums of their powers. It is NULL where its
square could overflow a float8. An upsert also computes it for a mere difference of totals, so no
numbers may make it fail. */ -}}
CASE WHEN {{.N}} <= 0 OR abs({{.M}}_sum) > 1e50 * {{.N}} THEN NULL
     WHEN {{template "spread" .}} > 1e100 * {{.N}} * {{.N}} THEN NULL
{{- if eq .Moment "mean"}}
     ELSE (round({{.M}}_sum, 70) / {{.N}})::float8
{{- else if eq .Moment "variance"}}
     {{- /* The server rounds a square at 16,383 decimals. */}}
     WHEN {{template "spread" .}} = 0 AND (2 * scale({{.M}}_sum) <= 16383 OR {{.M}}_min = {{.M}}_max) THEN 0
     ELSE greatest({{template "spread" .}} / ({{.N}} * {{.N}}), 1e-100)::float8
{{- else}}
     {{- /* Below this variance the smallest floats, which have no higher powers, could matter. */}}
     WHEN {{template "spread" .}} < 1e-40 * {{.N}} * {{.N}} THEN NULL
     ELSE greatest(1, least({{.N}},
          ((({{.M}}_fourths * {{.N}} - 4 * {{.M}}_cubes * {{.M}}_sum) * {{.N}} + 6 * {{.M}}_squares * {{.M}}_sum * {{.M}}_sum) * {{.N}}
           - 3 * ({{.M}}_sum * {{.M}}_sum) * ({{.M}}_sum * {{.M}}_sum))
          / ({{template "spread" .}} * {{template "spread" .}})))::float8
{{- end}} END

{{- define "spread"}}{{/* N² times the variance. */}}({{.M}}_squares * {{.N}} - {{.M}}_sum * {{.M}}_sum){{end -}}
