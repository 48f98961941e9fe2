{{- /* Takes the leaves in $1 out of a sample, from its own tables alone. It returns the rows that each
stratum loses, and its row of AuxRel with the stored ones taken off. Extremes stay, as bounds. */ -}}
WITH cell AS (
    DELETE FROM {{.Own "cells"}} WHERE leaf = ANY ($1::oid[]) RETURNING *
), lost AS MATERIALIZED (
    SELECT gid, sum(population)::bigint AS population{{range .Sums}}, sum({{.}}) AS {{.}}{{end}}
    FROM cell WHERE population <> 0 GROUP BY gid
),
{{- if .Sums}} totalled AS (
    UPDATE {{.Own "totals"}} t SET {{range $i, $name := .Sums}}{{if $i}}, {{end}}{{.}} = t.{{.}} - lost.{{.}}{{end}}
    FROM lost WHERE t.gid = lost.gid
),
{{- end}} unsampled AS (
    DELETE FROM {{.Own "rows"}} WHERE _congress_leaf = ANY ($1::oid[]) RETURNING _gid
), unreserved AS (
    DELETE FROM {{.Own "reserve"}} WHERE _congress_leaf = ANY ($1::oid[]) RETURNING _gid
), loss AS (
    SELECT gid, sum(population)::bigint AS population, sum(sampled) AS sampled, sum(stored) AS stored
    FROM (SELECT gid, population, 0, 0 FROM lost
          UNION ALL SELECT _gid, 0, 1, 1 FROM unsampled
          UNION ALL SELECT _gid, 0, 0, 1 FROM unreserved) AS each (gid, population, sampled, stored)
    GROUP BY gid
)
SELECT l.population, l.stored, a.gid, a.population, a.sampled - l.sampled, a.target, a.stored - l.stored, a.threshold, a.redraw
FROM loss l, LATERAL (SELECT * FROM congress.own_aux a WHERE a.gid = l.gid LIMIT 1) AS a
