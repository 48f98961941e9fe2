-- Each stratum's lowest priorities are its sample, and the others its reserve.
WITH ranked AS (
    SELECT d.*, row_number() OVER (PARTITION BY d._gid ORDER BY d._priority ROWS UNBOUNDED PRECEDING) <= l.target AS _rank
    FROM {{.Own "drawn"}} d JOIN {{.Own "limits"}} l ON l.gid = d._gid
), sampled AS (
    INSERT INTO {{.Own "rows"}} (_gid, _priority, {{.Columns ""}}{{if .Integrated}}, _sf{{end}})
    SELECT _gid, _priority, {{.Columns "r"}}{{if .Integrated}}, a.population::float8 / a.sampled{{end}}
    FROM ranked r {{if .Integrated}}JOIN congress.own_aux a ON a.gid = r._gid AND {{.InAux "a"}}{{end}}
    WHERE _rank
)
INSERT INTO {{.Own "reserve"}} (_gid, _priority, {{.Columns ""}})
SELECT _gid, _priority, {{.Columns ""}} FROM ranked WHERE NOT _rank;
DROP TABLE {{.Own "drawn"}}, {{.Own "limits"}};
