{{- /* Notes that the set $1 has $2 cells, whether a range was loosened ($3), and why it is retired ($4), if
it is. The design, where it is at the place $5, is long, and is rewritten only for a tenth more or less. */ -}}
WITH noted AS (
    UPDATE {{.Own "sets"}} SET cells = $2::bigint, loose = loose OR $3, retired = $4 <> '' WHERE number = $1
)
UPDATE congress.samples
SET design = jsonb_set(design, ARRAY['sets', $5::integer::text],
                       design -> 'sets' -> $5::integer || jsonb_strip_nulls(jsonb_build_object('cells', $2::bigint, 'retired', nullif($4::text, ''))))
WHERE id = {{.ID}} AND ($4 <> '' OR 10 * abs((design -> 'sets' -> $5::integer -> 'cells')::bigint - $2) > $2)
