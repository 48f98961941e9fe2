{{- /* Does what units.sql does for the rows from whose changes a large value was left out. As in refetch.sql,
they are read from the table by their key, and a stored row keeps the large values that have not changed. */ -}}
WITH {{template "changes.sql" .}},
doubtful AS MATERIALIZED (
    SELECT * FROM (SELECT {{.Unit.Of}} AS unit, _priority AS priority, {{range .Keys}}{{.Name}}, {{end}}
                          sum(_sign) OVER same AS net, bool_or(_congress_partial) OVER same AS partial, row_number() OVER same AS copy
                   FROM change WHERE {{.Unit.Kept}} WINDOW same AS (PARTITION BY _priority)) AS d
    WHERE partial
), stored AS MATERIALIZED (
    SELECT ctid AS place, _priority AS priority FROM {{.Unit.Rows}} WHERE ctid = ANY (ARRAY({{template "stored_places" .With "doubtful"}}))
), judged AS MATERIALIZED (
    SELECT d.*, s.place, net + (s.place IS NOT NULL)::integer AS copies
    FROM (SELECT * FROM doubtful WHERE copy = 1) AS d FULL JOIN stored s USING (priority)
), fetched AS MATERIALIZED (
    SELECT d.place AS _congress_place, f.*
    FROM (SELECT * FROM judged WHERE copies = 1) AS d, LATERAL ({{.Unit.KeptOf (.ByKey "d")}} LIMIT 1) AS f
    WHERE f._priority = d.priority
), changed AS (
    UPDATE {{.Unit.Rows}} s SET _unit = f._unit, {{.KeepingUnchanged "s" "f"}}
    FROM fetched f
    WHERE s.ctid = f._congress_place AND NOT record_image_eq(ROW({{.Columns "s"}}), ROW({{.Columns "f"}}))
), deleted AS (
    DELETE FROM {{.Unit.Rows}} WHERE ctid = ANY (ARRAY(SELECT place FROM judged WHERE copies = 0 AND place IS NOT NULL))
), inserted AS (
    INSERT INTO {{.Unit.Rows}} SELECT {{.Unit.Stored "f"}} FROM fetched f WHERE _congress_place IS NULL
)
SELECT (SELECT count(*) FROM judged WHERE copies IS DISTINCT FROM 0), (SELECT count(*) FROM fetched)
