{{- /* For each tail, the value that has Depth rows before it, or '' if the tail is no longer than that. */ -}}
WITH tailed AS MATERIALIZED (
    SELECT {{range $i, $e := .Tails}}{{if $i}}, {{end}}{{.Name}} AS value{{$i}}{{end}}
    FROM ({{.Rows}}) AS projected
    WHERE {{.Tails.Projected}}
)
SELECT ARRAY[
    {{- range $i, $e := .Tails}}{{if $i}},{{end}}
    coalesce((SELECT {{.Exact}}
              FROM (SELECT value{{$i}} FROM tailed WHERE {{.Holds (print "value" $i)}}
                    ORDER BY 1 {{if not .Low}}DESC{{end}} OFFSET {{$.Depth}} LIMIT 1) AS edge ({{.Name}})), '')
    {{- end}}]
