{{- /* Applies a batch to the stored rows of the strata in $1, whose thresholds are $2, and returns
what each stratum gained and lost. A row added and removed again cancels out; rows are compared as
text, since not every type has an equality. A new row joins the sample if its priority is within
the sample's, and the reserve if not, so the sample still holds the lowest. */ -}}
WITH {{template "changes.sql" .}},
{{template "limits" .}}, candidate AS (
    {{- if .Partial}}
    -- The rows with a value left out of some change are for refetch.sql.
    SELECT * FROM (SELECT *, bool_or(partial) OVER (PARTITION BY gid, priority) AS doubtful FROM (
    {{- end}}
    SELECT l.gid, l.threshold, c._sign AS sign, c._priority AS priority,
           {{- if .Partial}} c._congress_partial AS partial,{{end}}
           {{- if .Removes}} ROW({{.Columns "c"}})::text COLLATE "C" AS image,{{end}}
           ROW(l.gid, c._priority, {{.Columns "c"}})::{{.Own "reserve"}} AS entry
    FROM change c
    JOIN limits l ON {{.MatchTouched "c" "l"}}{{if or .Design.Key (not .Removes)}} AND c._priority < l.threshold{{end}}
    {{- if .Partial}}) AS below) AS judged WHERE doubtful IS NULL{{end}}
),
{{- if .Removes}}
netted AS (
    SELECT *, sum(sign) OVER same AS net, row_number() OVER (same ORDER BY sign DESC) AS copy
    FROM candidate WINDOW same AS (PARTITION BY gid, {{if .Design.Key}}priority, {{end}}image)
), removed AS (
    SELECT gid, threshold, priority, image, -net AS copies FROM netted WHERE net < 0 AND copy = 1
), found AS MATERIALIZED (
    {{- if .Design.Key}}
    SELECT s.* FROM removed x, LATERAL (
        SELECT ctid AS place, true AS sampled FROM {{.Own "rows"}} s
        WHERE s._gid = x.gid AND s._priority = x.priority AND ROW({{.Columns "s"}})::text = x.image
        UNION ALL
        SELECT ctid, false FROM {{.Own "reserve"}} s
        WHERE s._gid = x.gid AND s._priority = x.priority AND ROW({{.Columns "s"}})::text = x.image
        LIMIT 1) AS s
    {{- else}}
    -- With no key a row is found by its value. Among twins the choice must not follow priority.
    SELECT place, sampled FROM (
        SELECT s.place, s.sampled, x.copies, row_number() OVER (PARTITION BY x.gid, x.image ORDER BY random()) AS copy
        FROM (SELECT DISTINCT gid FROM removed) AS stratum
        CROSS JOIN LATERAL (
            SELECT ctid, true, ROW({{.Columns "s"}})::text COLLATE "C" FROM {{.Own "rows"}} s WHERE s._gid = stratum.gid
            UNION ALL
            SELECT ctid, false, ROW({{.Columns "s"}})::text COLLATE "C" FROM {{.Own "reserve"}} s WHERE s._gid = stratum.gid
            OFFSET 0) AS s (place, sampled, image)
        JOIN removed x ON x.gid = stratum.gid AND x.image = s.image) AS twins
    WHERE copy <= copies
    {{- end}}
), unsampled AS (
    DELETE FROM {{.Own "rows"}} WHERE ctid = ANY (ARRAY(SELECT place FROM found WHERE sampled)) RETURNING _gid
), unreserved AS (
    DELETE FROM {{.Own "reserve"}} WHERE ctid = ANY (ARRAY(SELECT place FROM found WHERE NOT sampled)) RETURNING _gid
),
{{- end}}
added AS MATERIALIZED (
    SELECT gid, entry, {{template "within_sample" .}}
    {{- if .Removes}}
    FROM netted new
    WHERE copy <= net AND priority < threshold
      -- Always true. It makes the deletes run first, so that an updated row does not meet itself.
      AND (SELECT count(*) FROM unsampled) + (SELECT count(*) FROM unreserved) >= 0
    {{- else}}
    FROM candidate new
    {{- end}}
), {{template "store_added" .}}
SELECT gid, sum(sampled)::bigint, sum(stored)::bigint, sum(sought)::bigint, sum(deleted)::bigint
FROM (SELECT gid, sampled::integer, 1, 0, 0 FROM added
      {{- if .Removes}}
      UNION ALL SELECT _gid, -1, -1, 0, 1 FROM unsampled
      UNION ALL SELECT _gid, 0, -1, 0, 1 FROM unreserved
      UNION ALL SELECT gid, 0, 0, copies, 0 FROM removed
      {{- end}}) AS effect (gid, sampled, stored, sought, deleted)
GROUP BY gid

{{- define "limits" -}}
limits AS MATERIALIZED (
    SELECT g.*, l.threshold
    FROM unnest($1::bigint[], $2::bigint[]) AS l (gid, threshold),
         LATERAL (SELECT * FROM {{.Own "gids"}} g WHERE g.gid = l.gid LIMIT 1) AS g
)
{{- end}}

{{- define "within_sample" -}}
priority <= coalesce((SELECT max(s._priority) FROM {{.Own "rows"}} s WHERE s._gid = new.gid), -1) AS sampled
{{- end}}

{{- define "store_added" -}}
into_sample AS (
    INSERT INTO {{.Own "rows"}} (_gid, _priority, {{.Columns ""}}) SELECT (entry).* FROM added WHERE sampled
), into_reserve AS (
    INSERT INTO {{.Own "reserve"}} SELECT (entry).* FROM added WHERE NOT sampled
)
{{- end}}
