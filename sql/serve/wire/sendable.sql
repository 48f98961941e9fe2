{{- /* A lookup that fails, as sending its rows would, if the client's encoding cannot hold them. */ -}}
SELECT * FROM (
{{.}}
) AS lookup
WHERE pg_catalog.convert_to(lookup::pg_catalog.text, pg_catalog.pg_client_encoding()) IS NOT NULL
