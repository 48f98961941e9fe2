{{- /* A variance from the count N, the sum S and the sum of squares Q, rounded as the server rounds its own. */ -}}
{{- $numerator := printf "(%s * %s - %s * %s)" .N .Q .S .S -}}
{{- $variance := printf "%s / (%s * (%s - 1))" $numerator .N .N -}}
{{- if .Population}}{{$variance = printf "%s / (%s * %s)" $numerator .N .N}}{{end -}}
(CASE WHEN {{.N}} > {{if .Population}}0{{else}}1{{end}} THEN CASE
    WHEN {{.Q}} >= 'Infinity' THEN 'NaN'
    WHEN {{$numerator}} <= 0 THEN 0
    ELSE {{if .Root}}round(sqrt(round({{$variance}}, scale({{$variance}}) + 20)), scale({{$variance}})){{else}}{{$variance}}{{end}}
END END)::{{.Type}}{{"" -}}
