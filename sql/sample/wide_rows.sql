{{- /* The sample and its reserve as one relation r. A place in one table could be a place in the other too, so the priority tells rows apart. */ -}}
(SELECT s.*{{if .Integrated}}, a.population::float8 / a.stored AS _sf{{end}}
 FROM (SELECT _gid, _priority AS _row, {{.Columns ""}}{{range .FloatCopies}}, {{.Name}}{{end}} FROM {{.Own "rows"}}
       UNION ALL
       SELECT _gid, _priority, {{.Columns ""}}{{range .FloatCopies}}, {{.SQL}}{{end}} FROM {{.Own "reserve"}}) AS s
 {{- if .Integrated}}
 JOIN (SELECT * FROM congress.aux WHERE sample_id = {{.ID}}) AS a ON a.gid = s._gid
 {{- end}}) AS r
