{{- /* The size of a batch, whether it removes rows, and whether a large value was left out of any. */ -}}
SELECT count(*), coalesce(sum(size), 0), coalesce(bool_or({{.Has "removed"}}), false), coalesce(bool_or({{.Partial}}), false)
FROM {{.Entries}} AS queue WHERE {{.Within}}
