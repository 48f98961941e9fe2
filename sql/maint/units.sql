{{- /* Applies a batch to a unit sample, and returns the stored rows that it sought and those that it deleted.
A row added and removed again cancels out; rows are compared as text, since not every type has an equality.
Stored rows are matched by grouping, which unlike a join cannot be planned as a loop over a large unit. */ -}}
WITH {{template "changes.sql" .}},
kept AS {{if .Refetches}}MATERIALIZED {{end}}(SELECT {{.Unit.Of}} AS _unit, * FROM change WHERE {{.Unit.Kept}}),
candidate AS (
    SELECT c._unit AS unit, {{if .Design.Key}}c._priority{{else}}0::bigint{{end}} AS priority, c._sign AS sign,
           {{- if .Removes}} ROW({{.Columns "c"}})::text COLLATE "C" AS image,{{end}}
           ROW({{.Unit.Stored "c"}})::{{.Unit.Rows}} AS entry
    {{- if .Refetches}}
    -- The rows with a value left out of some change are for units_refetch.sql.
    FROM (SELECT *, bool_or(_congress_partial) OVER (PARTITION BY _priority) AS _congress_doubtful FROM kept) AS c
    WHERE _congress_doubtful IS NULL
    {{- else}}
    FROM kept c
    {{- end}}
),
{{- if .Removes}}
netted AS MATERIALIZED (
    SELECT *, sum(sign) OVER same AS net, row_number() OVER (same ORDER BY sign DESC) AS copy
    FROM candidate WINDOW same AS (PARTITION BY unit, priority, image)
), removed AS MATERIALIZED (
    SELECT unit, priority, image, -net AS copies FROM netted WHERE net < 0 AND copy = 1
), found AS (
    SELECT unnest((array_agg(place) FILTER (WHERE place IS NOT NULL))[1:sum(copies)::integer]) AS place
    FROM (SELECT unit, priority, image, copies, NULL::tid AS place FROM removed
          UNION ALL
          SELECT s._unit, {{if .Design.Key}}s._priority{{else}}0{{end}}, ROW({{.Columns "s"}})::text COLLATE "C", 0, s.ctid
          {{- if .Design.Key}}
          FROM {{.Unit.Rows}} s WHERE s.ctid = ANY (ARRAY({{template "stored_places" .With "removed"}}))
          {{- else}}
          FROM (SELECT DISTINCT unit FROM removed) AS touched,
               LATERAL (SELECT ctid, * FROM {{.Unit.Rows}} s WHERE s._unit = touched.unit OFFSET 0) AS s
          {{- end}}) AS both_sides
    GROUP BY unit, priority, image HAVING sum(copies) > 0
), deleted AS (
    DELETE FROM {{.Unit.Rows}} WHERE ctid = ANY (ARRAY(TABLE found)) RETURNING true
), inserted AS (
    INSERT INTO {{.Unit.Rows}} SELECT (entry).* FROM netted WHERE copy <= net ORDER BY unit
)
SELECT (SELECT coalesce(sum(copies), 0)::bigint FROM removed), (SELECT count(*) FROM deleted)
{{- else}}
inserted AS (
    INSERT INTO {{.Unit.Rows}} SELECT (entry).* FROM candidate ORDER BY unit
)
SELECT 0, 0
{{- end}}

{{- define "stored_places" -}}
{{/* Where the rows lie that have the unit and priority of a row of the relation .Sought. */ -}}
SELECT unnest(array_agg(place) FILTER (WHERE place IS NOT NULL))
              FROM (SELECT priority, NULL::tid AS place FROM {{.Sought}}
                    UNION ALL
                    SELECT s.* FROM (SELECT DISTINCT unit FROM {{.Sought}}) AS touched,
                         LATERAL (SELECT _priority, ctid FROM {{.Unit.Rows}} s WHERE s._unit = touched.unit OFFSET 0) AS s) AS near
              GROUP BY priority HAVING bool_or(place IS NULL)
{{- end}}
