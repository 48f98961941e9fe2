{{- /* The queue of one source. Nothing here depends on the source's own columns or row type. */ -}}
CREATE TYPE {{.Change}} AS (
{{- range $i, $c := .Columns}}{{if $i}},{{end}}
    {{ident .Name}} {{.Type.Declaration}}
{{- end}}
);

-- An entry holds the rows that one statement removed or added, or a part of them. It has no index
-- to slow writers down, and VACUUM may not lock them out to shrink it.
CREATE TABLE {{.Queue}} (
    xact           xid8 NOT NULL DEFAULT pg_current_xact_id(),
    queued_at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    size           integer NOT NULL,
    member         regclass, -- the partition written to, where a row trigger made the entry
    removed        {{.Change}}[],
    added          {{.Change}}[],
    packed_removed {{.Change}}[], -- these two take their place where the rows may be compressed
    packed_added   {{.Change}}[]
) WITH (vacuum_truncate = false, toast.vacuum_truncate = false,
        autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000,
        autovacuum_analyze_threshold = 2000000000);

ALTER TABLE {{.Queue}}
    REPLICA IDENTITY FULL,
    ALTER removed SET STORAGE EXTERNAL, ALTER removed SET STATISTICS 0,
    ALTER added SET STORAGE EXTERNAL, ALTER added SET STATISTICS 0,
    ALTER packed_removed SET STATISTICS 0, ALTER packed_added SET STATISTICS 0;
