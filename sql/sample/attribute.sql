{{- /* Finds the leaf of each stored row. Without a key, twins are shared out among the leaves that have them. */ -}}
WITH stored AS MATERIALIZED (
    SELECT *{{if not .Design.Key}}, row_number() OVER (PARTITION BY identity) AS copy{{end}}
    FROM (SELECT ctid, true, {{.Identity}} FROM {{.Own "rows"}}
          UNION ALL
          SELECT ctid, false, {{.Identity}} FROM {{.Own "reserve"}}) AS s (place, sampled, identity)
), found AS (
    SELECT *{{if not .Design.Key}}, row_number() OVER (PARTITION BY identity ORDER BY random()) AS copy{{end}}
    FROM (SELECT _congress_leaf, {{.Identity}} FROM ({{.Source}}) AS projected) AS t (leaf, identity)
    WHERE identity IN (SELECT identity FROM stored)
), labelled AS MATERIALIZED (
    SELECT place, sampled, leaf FROM stored JOIN found USING (identity{{if not .Design.Key}}, copy{{end}})
), in_sample AS (
    UPDATE {{.Own "rows"}} s SET _congress_leaf = l.leaf FROM labelled l WHERE l.sampled AND s.ctid = l.place
)
UPDATE {{.Own "reserve"}} s SET _congress_leaf = l.leaf FROM labelled l WHERE NOT l.sampled AND s.ctid = l.place
