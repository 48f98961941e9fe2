-- How many stored rows are not the table's, or the reverse. Rows are compared as text, since not
-- every type has an equality.
WITH stored AS (
    SELECT _gid, _priority, ROW({{.Columns ""}})::text COLLATE "C" AS image FROM {{.Own "rows"}}
    UNION ALL
    SELECT _gid, _priority, ROW({{.Columns ""}})::text COLLATE "C" FROM {{.Own "reserve"}}
)
{{- if .Design.Key}}, expected AS (
    SELECT _gid, _priority, ROW({{.Columns ""}})::text COLLATE "C" AS image FROM ({{.Below}}) AS below
)
SELECT count(*) FROM stored s FULL JOIN expected e USING (_gid, _priority) WHERE s.image IS DISTINCT FROM e.image
{{- else}},
-- Random priorities cannot be recomputed, so each row must occur in its stratum as often as stored.
wanted AS (SELECT _gid, image, count(*) AS copies FROM stored GROUP BY 1, 2),
found AS (
    SELECT w._gid, w.image, count(*) AS copies
    FROM ({{.Source}}) AS c
    JOIN {{.Own "gids"}} g ON {{.Match "g" "c"}}
    JOIN wanted w ON w._gid = g.gid AND w.image = ROW({{.Columns "c"}})::text COLLATE "C"
    GROUP BY 1, 2
)
SELECT coalesce(sum(greatest(0, w.copies - coalesce(f.copies, 0))), 0)::bigint FROM wanted w LEFT JOIN found f USING (_gid, image)
{{- end}}
