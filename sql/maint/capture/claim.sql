-- Claims a capture for one source of a sample, if the table still has the columns in $7.
INSERT INTO congress.claims (sample_id, place, relation_oid, capture, recipe, by_statement, installation)
SELECT $1, $2, $3, $4, $5, $6, (TABLE congress.installation)
WHERE {{template "has_columns" "$7"}}

{{- define "has_columns" -}}
NOT EXISTS (
    SELECT FROM jsonb_to_recordset({{.}}) AS c (name text, source text, type jsonb, domain boolean)
    WHERE NOT EXISTS (
        SELECT FROM pg_attribute a
        WHERE a.attrelid = $3::oid AND a.attname = coalesce(c.source, c.name)
          AND (c.domain OR format_type(a.atttypid, a.atttypmod) = c.type ->> 'sql')))
{{- end}}
