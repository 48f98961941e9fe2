-- Where a column's tail starts: at its 0.9 quantile, or if it is mostly zero, at the median of the rest.
SELECT {{if .MostlyZero -}}
       percentile_disc(0.5) WITHIN GROUP (ORDER BY {{ident .Column}}) FILTER (WHERE {{ident .Column}} <> 0)
       {{- else -}}
       percentile_disc(0.9) WITHIN GROUP (ORDER BY {{ident .Column}})
       {{- end}}::text
FROM {{ident .Table}}
