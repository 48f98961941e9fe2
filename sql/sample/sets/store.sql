{{- /* Fills a table of cells from a tally. In the order of time, a range of buckets is a range of pages. */ -}}
{{if not .Fresh}}DELETE FROM {{.Table}};{{end}}
INSERT INTO {{.Table}} SELECT {{.StoredList}} FROM ({{.Tally}}) AS tally{{if .Time}} ORDER BY _bucket{{end}};
{{- if .Fresh}}
CREATE INDEX ON {{.Table}} ({{if .Time}}_bucket{{if .Hash ""}}, {{end}}{{end}}{{with .Hash ""}}({{.}}){{end}});
{{- end}}
-- Only the index's hash would get statistics, and no plan depends on them.
SET LOCAL default_statistics_target = 1;
ANALYZE (SKIP_LOCKED) {{.Table}};
SET LOCAL default_statistics_target TO DEFAULT;
