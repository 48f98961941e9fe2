-- How many strata disagree with the table, and how many with the rows stored for them.
WITH tallied AS MATERIALIZED ({{.Tallies}}),
counted AS MATERIALIZED ({{.Count}}),
kept AS (
    SELECT g.*, a.population, a.sampled, a.stored, a.threshold, a.gid AS aux_gid
    FROM {{.Own "gids"}} g
    FULL JOIN (SELECT * FROM congress.own_aux a WHERE {{.InAux "a"}}) a ON a.gid = g.gid
), matched AS (
    SELECT k.gid, k.population, c.gid AS counted_gid, c._population,
           false {{- range .Totals}}
           OR {{if eq .Combine "sum"}}t.{{.Name}} IS DISTINCT FROM c.{{.Name}}
              {{- else}}c.{{.Name}} IS NOT NULL AND (t.{{.Name}} {{if eq .Combine "min"}}<={{else}}>={{end}} c.{{.Name}}) IS NOT TRUE{{end}}
           {{- end}} AS wrong_totals
    FROM counted c
    LEFT JOIN kept k ON {{.Match "k" "c"}}
    LEFT JOIN {{.Own "totals"}} t ON t.gid = k.gid
), held AS (
    SELECT _gid, count(*) FILTER (WHERE _rank) AS sampled, count(*) AS stored, max(_priority) AS highest,
           max(_priority) FILTER (WHERE _rank) AS highest_sampled, min(_priority) FILTER (WHERE NOT _rank) AS lowest_reserved,
           min(_sf) FILTER (WHERE _rank) AS low_sf, max(coalesce(_sf, 'NaN')) FILTER (WHERE _rank) AS high_sf
    FROM (SELECT _gid, _priority, true AS _rank, {{if .Integrated}}_sf{{else}}NULL::float8 AS _sf{{end}} FROM {{.Own "rows"}}
          UNION ALL SELECT _gid, _priority, false, NULL FROM {{.Own "reserve"}}) AS stored
    GROUP BY _gid
)
SELECT (SELECT count(*) FROM counted),
       (SELECT coalesce(sum(sampled), 0)::bigint FROM held),
       (SELECT count(*) FILTER (WHERE population IS DISTINCT FROM _population) + count(*) - count(DISTINCT counted_gid) FROM matched)
       + (SELECT count(*) FROM kept k WHERE population <> 0 AND NOT EXISTS (SELECT FROM matched m WHERE m.gid = k.gid)),
       (SELECT count(*) FROM matched WHERE wrong_totals),
       {{- if .Design.Leaves}}
       (SELECT count(DISTINCT leaf)
        FROM ({{.Cells}}) AS c FULL JOIN (SELECT * FROM {{.Own "cells"}} WHERE population <> 0) AS t USING (leaf, gid)
        WHERE c.population IS DISTINCT FROM t.population
              {{- range .Totals}}{{if eq .Combine "sum"}} OR c.{{.Name}} IS DISTINCT FROM t.{{.Name}}{{end}}{{end}}),
       {{- else}}
       0,
       {{- end}}
       (SELECT count(*) FROM kept k FULL JOIN held h ON h._gid = k.aux_gid
        WHERE k.sampled IS DISTINCT FROM coalesce(h.sampled, 0) OR k.stored IS DISTINCT FROM coalesce(h.stored, 0)
           OR k.stored > k.population OR k.population > 0 AND k.sampled = 0
           OR k.threshold >= {{.PriorityEnd}} AND k.stored <> k.population
           OR h.highest >= k.threshold OR h.highest_sampled > h.lowest_reserved
           {{- if .Integrated}}
           OR h.low_sf <> h.high_sf OR h.high_sf <> k.population::float8 / nullif(k.sampled, 0)
           {{- end}})
