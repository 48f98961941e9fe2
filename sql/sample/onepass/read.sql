-- Counts the next $1 rows, and keeps those that are below their stratum's threshold or have none yet.
WITH batch AS MATERIALIZED (
    SELECT * FROM {{.Own "batch"}}($1)
), tallied AS (
    INSERT INTO {{.Own "seen"}}
    SELECT {{range .Groups}}{{.Name}}, {{end}}count(*){{range .Totals}}, {{.Aggregate}}{{end}}
    FROM {{.WithTerms "batch"}} AS batch
    {{if .Groups}}GROUP BY {{.GroupList}}{{end}}
    RETURNING _population
{{- if .Design.Leaves}}
), by_leaf AS (
    INSERT INTO {{.Own "tallied"}}
    SELECT {{.CellKey}}, count(*){{range .Totals}}, {{.Aggregate}}{{end}}
    FROM {{.WithTerms "batch"}} AS batch GROUP BY {{.CellKey}}
{{- end}}
{{- range .Sets}}
), set_{{.Number}} AS (
    INSERT INTO {{.Batches}} {{.Tally "batch"}}
{{- end}}
{{- if .Units}}
), in_units AS (
    INSERT INTO {{.Own "kept_units"}} SELECT * FROM batch WHERE false{{range .Units}} OR {{.Kept}}{{end}}
{{- end}}
), admitted AS (
    INSERT INTO {{.Own .Kept}} SELECT * FROM batch r WHERE {{template "below.sql" .}}
    RETURNING true
)
SELECT coalesce(sum(_population), 0)::bigint, count(*) + (SELECT count(*) FROM admitted) FROM tallied
