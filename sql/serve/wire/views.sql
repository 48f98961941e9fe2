-- The names of the views that lead to a sampled table, as bytes, since the client's encoding may not
-- hold them all, and whether they aggregate.
SELECT pg_catalog.convert_to(name, 'UTF8'), aggregates
FROM congress.views_on_samples(ARRAY[{{range $i, $name := .}}{{if $i}}, {{end}}{{literal $name}}{{end}}]::pg_catalog.name[])
