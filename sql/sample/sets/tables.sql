-- What upkeep knows of each set. "loose" says whether some cell's range may be a bound only. Such
-- cells are left alone until "rest_until", and "scanned_at" is when they last cost a scan.
CREATE TABLE {{.State}} (
    number integer PRIMARY KEY,
    cells bigint NOT NULL,
    retired boolean NOT NULL DEFAULT false,
    loose boolean NOT NULL DEFAULT false,
    rest_until timestamptz,
    scanned_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
{{- range .Tables}}
CREATE TABLE {{.Table}} (
    {{- range $i, $c := .Stored}}{{if $i}},{{end}}
    {{.Name}} {{.Type.Declaration}}
    {{- end}}
) WITH (fillfactor = 90, autovacuum_vacuum_scale_factor = 0.05);
-- Keys may be NULL, so there is no primary key. As for the sample's rows, statistics would show values to anyone.
ALTER TABLE {{.Table}} REPLICA IDENTITY FULL{{range .Stored}}, ALTER {{.Name}} SET STATISTICS 0{{end}};
{{- end}}
