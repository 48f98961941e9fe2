-- A unit sample's rows have no unique index, which would add a third to their size. The index on _unit holds each value once.
CREATE TABLE {{.Rows}} (
    _unit bigint
    {{- range .Design.Columns}},
    {{ident .Name}} {{.Type.Declaration}}
    {{- end}}
    {{- if .Design.Leaves}},
    _congress_leaf oid
    {{- end}}
    {{- if .Design.Key}},
    _priority bigint
    {{- end}}
) WITH (autovacuum_vacuum_scale_factor = 0.05);

-- The row for the count also holds the rows changed, and the measures' sums of squares, since all were computed.
CREATE TABLE {{.Tails}} (_column text, _largest float8, _unseen float8, _nulls float8, _shortfall float8, _changed bigint, _squares numeric[]);

-- Statistics would show values to anyone, as those of the sample's own rows would.
ALTER TABLE {{.Rows}} REPLICA IDENTITY FULL, ALTER _unit SET STATISTICS 0
    {{- if .Design.Key}}, ALTER _priority SET STATISTICS 0{{end}}
    {{- range .Design.Columns}}, ALTER {{ident .Name}} SET STATISTICS 0{{end}};
ALTER TABLE {{.Tails}} REPLICA IDENTITY FULL, ALTER _largest SET STATISTICS 0, ALTER _unseen SET STATISTICS 0,
    ALTER _nulls SET STATISTICS 0, ALTER _shortfall SET STATISTICS 0,
    ALTER _changed SET STATISTICS 0, ALTER _squares SET STATISTICS 0;
