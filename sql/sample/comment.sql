A sample of {{.Table}}, kept by congressd. Each row stands for _sf rows of the table, so weigh every aggregate by _sf. The error is the half-width of the interval at congress.confidence (0.95 unless set).

{{template "example.sql" .}}
