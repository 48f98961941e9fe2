{{- /* A capture's schema and tables. Nothing here depends on its table's own columns or row type. */ -}}
CREATE SCHEMA {{.Schema}};
COMMENT ON SCHEMA {{.Schema}} IS {{literal .Comment}};
GRANT USAGE ON SCHEMA {{.Schema}} TO PUBLIC;

CREATE TYPE {{.Change}} AS (
{{- range $i, $c := .Columns}}{{if $i}},{{end}}
    {{ident .Name}} {{.Type.Declaration}}
{{- end}}
{{- if .MayLeaveOut}},
    _congress_partial boolean -- true where a large value was left out, and otherwise NULL
{{- end}}
);

-- An entry holds the rows that one statement removed or added, or a part of them. It has no index
-- to slow writers down, and VACUUM may not lock them out to shrink it.
CREATE TABLE {{.Queue}} (
    xact           xid8 NOT NULL DEFAULT pg_current_xact_id(),
    queued_at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    size           integer NOT NULL,
    member         oid,          -- the table written to, where it may be one of a tree
    one_removed    {{.Change}},  -- a single row costs less without an array
    one_added      {{.Change}},
    removed        {{.Change}}[],
    added          {{.Change}}[],
    packed_removed {{.Change}}[], -- these two take their place where the rows may be compressed
    packed_added   {{.Change}}[],
    partial        boolean       -- whether a row in its arrays may be
) WITH (vacuum_truncate = false, toast.vacuum_truncate = false,
        autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000,
        autovacuum_analyze_threshold = 2000000000);

ALTER TABLE {{.Queue}}
    REPLICA IDENTITY FULL,
    ALTER one_removed SET STORAGE EXTERNAL, ALTER one_removed SET STATISTICS 0,
    ALTER one_added SET STORAGE EXTERNAL, ALTER one_added SET STATISTICS 0,
    ALTER removed SET STORAGE EXTERNAL, ALTER removed SET STATISTICS 0,
    ALTER added SET STORAGE EXTERNAL, ALTER added SET STATISTICS 0,
    ALTER packed_removed SET STATISTICS 0, ALTER packed_added SET STATISTICS 0;

-- The entries that a sample has applied while another still needs them, a row for each batch.
CREATE TABLE {{.Applied}} (sample_id integer NOT NULL, xacts xid8[] NOT NULL, times timestamptz[] NOT NULL);
ALTER TABLE {{.Applied}} REPLICA IDENTITY FULL, ALTER xacts SET STORAGE EXTERNAL, ALTER times SET STORAGE EXTERNAL,
    ALTER xacts SET STATISTICS 0, ALTER times SET STATISTICS 0;

-- Two sequences serve as variables that take no row lock and need no snapshot. Writers never call
-- nextval on them, which would change what lastval() tells the application. A dump without data
-- leaves both NULL, and then nothing is queued.
--
-- queued is roughly the backlog in rows, or -1 to skip capture. Writers race to set it, so it is
-- only a hint: none skips a change before halted is set.
-- halted is 0 while every change is queued. It is 1 after the backlog limit and 2 after an error or
-- once the capture is retired. Nothing resets it, not even a rollback, as others may have skipped
-- their changes since.
CREATE SEQUENCE {{.Queued}} MINVALUE -1;
CREATE SEQUENCE {{.Halted}} MINVALUE 0;
SELECT setval({{literal .Halted}}, 0), setval({{literal .Queued}}, 0);
