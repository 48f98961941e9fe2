{{- /* Does what place.sql does for the rows from whose changes a large value was left out. The
batch is the whole queue, so such a row is now as the table has it, and is read from there by its key.
A stored row keeps the large values that have not changed, so that they are not written again. */ -}}
WITH {{template "changes.sql" .}},
{{template "limits" .}}, doubtful AS MATERIALIZED (
    SELECT d.*, sampled.ctid IS NOT NULL AS sampled, sampled.ctid IS NOT NULL OR reserved.ctid IS NOT NULL AS stored
    FROM (SELECT l.gid, c._priority AS priority, {{range .Keys}}c.{{.Name}}, {{end}}
                 sum(c._sign) OVER same AS net, bool_or(c._congress_partial) OVER same AS partial, row_number() OVER same AS copy
          FROM change c JOIN limits l ON {{.MatchTouched "c" "l"}} AND c._priority < l.threshold
          WINDOW same AS (PARTITION BY l.gid, c._priority)) AS d
    LEFT JOIN LATERAL (SELECT ctid FROM {{.Own "rows"}} s WHERE s._gid = d.gid AND s._priority = d.priority LIMIT 1) AS sampled ON true
    LEFT JOIN LATERAL (SELECT ctid FROM {{.Own "reserve"}} s WHERE s._gid = d.gid AND s._priority = d.priority LIMIT 1) AS reserved ON true
    WHERE d.partial AND d.copy = 1
), fetched AS MATERIALIZED (
    SELECT d.gid AS _gid, d.stored AS _rank, f.*
    FROM (SELECT * FROM doubtful WHERE net + stored::integer = 1) AS d,
         LATERAL (SELECT _priority, {{.Columns ""}} FROM ({{.ByKey "d"}}) AS projected LIMIT 1) AS f
    WHERE f._priority = d.priority
),
{{- range $table := .StoredTables}} changed_{{.}} AS (
    UPDATE {{$.Own .}} s SET {{$.KeepingUnchanged "s" "f"}}
    FROM fetched f
    WHERE f._rank AND s._gid = f._gid AND s._priority = f._priority
      AND NOT record_image_eq(ROW({{$.Columns "s"}}), ROW({{$.Columns "f"}}))
), left_{{.}} AS (
    DELETE FROM {{$.Own .}} s USING doubtful d WHERE d.stored AND d.net = -1 AND s._gid = d.gid AND s._priority = d.priority
),
{{- end}} added AS MATERIALIZED (
    SELECT gid, entry, {{template "within_sample" .}}
    FROM (SELECT _gid, _priority, ROW(_gid, _priority, {{.Columns ""}})::{{.Own "reserve"}} FROM fetched WHERE NOT _rank) AS new (gid, priority, entry)
), {{template "store_added" .}}
SELECT gid, sum(sampled)::bigint, sum(stored)::bigint, sum(sought)::bigint, sum(found)::bigint
FROM (SELECT gid, sampled::integer, 1, 0, 0 FROM added
      UNION ALL SELECT gid, -sampled::integer, -1, 0, 0 FROM doubtful WHERE stored AND net = -1
      UNION ALL SELECT gid, 0, 0, 1, 0 FROM doubtful WHERE net + stored::integer <> 0
      UNION ALL SELECT _gid, 0, 0, 0, 1 FROM fetched) AS effect (gid, sampled, stored, sought, found)
GROUP BY gid
