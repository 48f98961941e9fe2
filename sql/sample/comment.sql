A sample of {{.Table}}, kept by congressd. Each row stands for _sf rows of the table, so weigh every aggregate by _sf. The error is the half-width of the interval at congress.confidence (0.95 unless set).
{{- if .Design.MomentNames}} For a numeric column x, congress.sum_error((x, _gid, 'x')) and the same form of avg_error use its exact moments, and hold on long tails too.{{end}}

{{template "example.sql" .}}
