-- A stratum's count and totals within one leaf, so that a partition can be taken out without a scan.
CREATE TABLE {{.Own "cells"}} (
    leaf oid,
    gid bigint,
    population bigint NOT NULL,
    {{- range .Totals}}
    {{.Name}} {{.Type}},
    {{- end}}
    PRIMARY KEY (leaf, gid)
) WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.05);
{{- range .Totals}}
ALTER TABLE {{$.Own "cells"}} ALTER {{.Name}} SET STATISTICS 0;
{{- end}}
