-- Every table has a primary key, here or in keys.sql, as its replica identity under any publication.
CREATE TABLE {{.Own "gids"}} (
    gid bigint PRIMARY KEY
    {{- range .Groups}},
    {{.Name}} {{.Type.Declaration}}
    {{- end}}
);
{{if .Hash ""}}CREATE INDEX ON {{.Own "gids"}} (({{.Hash ""}}));{{end}}

-- The fixed-width columns that queries read most come first, where they are cheapest to reach.
CREATE TABLE {{.Own "rows"}} (
    _gid bigint,
    {{- if .Integrated}}
    _sf float8,
    {{- end}}
    {{- range .FloatCopies}}
    {{.Name}} float8 GENERATED ALWAYS AS ({{.SQL}}) STORED,
    {{- end}}
    {{- range .Design.Columns}}
    {{ident .Name}} {{.Type.Declaration}},
    {{- end}}
    _priority bigint
    {{- if .Design.Leaves}},
    _congress_leaf oid
    {{- end}}
) WITH (autovacuum_vacuum_scale_factor = 0.05);

CREATE TABLE {{.Own "reserve"}} (
    _gid bigint,
    _priority bigint
    {{- range .Design.Columns}},
    {{ident .Name}} {{.Type.Declaration}}
    {{- end}}
    {{- if .Design.Leaves}},
    _congress_leaf oid
    {{- end}}
) WITH (autovacuum_vacuum_scale_factor = 0.05);

CREATE TABLE {{.Own "totals"}} (
    gid bigint PRIMARY KEY
    {{- range .Generated}},
    {{.Name}} float8 GENERATED ALWAYS AS ({{.SQL}}) STORED
    {{- end}}
    {{- range .Totals}},
    {{.Name}} {{.Type}}
    {{- end}}
) WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.05);
{{if .Design.Leaves}}
{{template "cells_table.sql" .}}{{end}}
-- A view's guard runs after planning, so statistics on these columns would show their values to
-- anyone, through EXPLAIN or an operator of their own.
ALTER TABLE {{.Own "rows"}} ALTER _priority SET STATISTICS 0
    {{- range .FloatCopies}}, ALTER {{.Name}} SET STATISTICS 0{{end}}
    {{- range .Design.Columns}}, ALTER {{ident .Name}} SET STATISTICS 0{{end}};
{{- range .Groups}}
ALTER TABLE {{$.Own "gids"}} ALTER {{.Name}} SET STATISTICS 0;
{{- end}}
{{- if .Totals}}
ALTER TABLE {{.Own "totals"}}
    {{- range $i, $total := .Totals}}{{if $i}},{{end}} ALTER {{.Name}} SET STATISTICS 0{{end}}
    {{- range .Generated}}, ALTER {{.Name}} SET STATISTICS 0{{end}};
{{- end}}
