{{- /* A condition that all rows of the loose cells meet, or '' if there are none, and their leaves. It lists
up to 1,000 values of each key and 32 stretches of time, beyond which an index would seldom pay. */ -}}
WITH loose AS MATERIALIZED (SELECT * FROM {{.Table}} s WHERE {{.Loose "s"}})
SELECT CASE WHEN NOT EXISTS (TABLE loose) THEN '' ELSE concat_ws(' AND ', 'true'
           {{- range $i, $key := .Keys}},
           (SELECT format('(%I = ANY (%L::%s[])%s)', {{literal .Name}}, array_agg(value), {{literal .Type.SQL}},
                          CASE WHEN count(value) < count(*) THEN format(' OR %I IS NULL', {{literal .Name}}) END)
            FROM (SELECT DISTINCT {{$.KeyColumn $i}} FROM loose) AS keys (value) HAVING count(*) <= 1000)
           {{- end}}
           {{- with .Time}},
           (SELECT format('(%s)', string_agg(
                       CASE WHEN first IS NULL THEN format('%I IS NULL', {{literal .Column.Name}})
                            ELSE format('%I BETWEEN %L AND %L', {{literal .Column.Name}}, first, last) END, ' OR '))
            FROM (SELECT min({{$.First}}), max({{$.Last}}) FROM loose
                  GROUP BY _bucket IS NULL, CASE WHEN (SELECT count(DISTINCT _bucket) <= 32 FROM loose) THEN _bucket END) AS stretches (first, last))
           {{- end}}) END,
       {{if .ByLeaf}}ARRAY(SELECT DISTINCT _congress_leaf FROM loose){{else}}NULL::oid[]{{end}}
