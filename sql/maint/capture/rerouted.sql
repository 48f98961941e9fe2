{{- /* The partitions to which queued rows belong by one set of bounds and not by the other. */ -}}
SELECT coalesce(array_agg(DISTINCT leaf) FILTER (WHERE leaf IS NOT NULL), '{}')
FROM (
    {{- range $i, $side := .Sides}}{{if $i}}
    UNION{{end}}
    SELECT {{$.Before}}, {{.Leaf}} FROM {{template "unpacked" .}}
    {{- end}}) AS routed (before, after),
    unnest(ARRAY[before, after]) AS leaf
WHERE before IS DISTINCT FROM after
