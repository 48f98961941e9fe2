INSERT INTO {{.Own "totals"}} AS t (gid{{range .Totals}}, {{.Name}}{{end}})
SELECT _gid
       {{- range .Totals}},
       {{if eq .Combine "sum"}}coalesce(sum(_sign * {{.Name}}), 0){{else}}{{.Combine}}({{.Name}}){{end}}
       {{- end}}
FROM (SELECT _gid, _sign{{range .Totals}}, {{.Aggregate}} AS {{.Name}}{{end}}
      FROM {{.Changes}} AS changed GROUP BY _gid, _sign) AS part
GROUP BY _gid
ON CONFLICT (gid) DO UPDATE SET
    {{- range $i, $t := .Totals}}{{if $i}},{{end}}
    {{.Name}} = {{if eq .Combine "sum"}}t.{{.Name}} + excluded.{{.Name}}
                {{- else}}{{if eq .Combine "min"}}least{{else}}greatest{{end}}(t.{{.Name}}, excluded.{{.Name}}){{end}}
    {{- end}}
