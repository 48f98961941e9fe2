{{- /* The entries that a sample has yet to apply. */ -}}
(SELECT * FROM {{.Queue}} WHERE {{template "unapplied" .}})

{{- define "unapplied" -}}
(xact, queued_at) NOT IN (SELECT unnest(xacts), unnest(times) FROM {{.Applied}} WHERE sample_id = {{.ID}})
{{- end}}
