-- The scratch objects of a one-pass build. Tables made in this transaction give their space back as
-- soon as they are truncated, so the two that hold rows take turns and nothing is deleted.
CREATE UNLOGGED TABLE {{.Own .Kept}} AS {{.Source}} WITH NO DATA;
CREATE UNLOGGED TABLE {{.Own .Spare}} (LIKE {{.Own .Kept}});
{{- if .Units}}
CREATE UNLOGGED TABLE {{.Own "kept_units"}} (LIKE {{.Own .Kept}});
{{- end}}

-- A row for each stratum as of the last eviction, and one for each batch that has met it since.
CREATE UNLOGGED TABLE {{.Own "seen"}} (
    {{- range .Groups}}
    {{.Name}} {{.Type.Declaration}},
    {{- end}}
    _population bigint,
    {{- range .Totals}}
    {{.Name}} {{.Type}},
    {{- end}}
    _threshold bigint
);
CREATE UNLOGGED TABLE {{.Own "counted"}} (gid bigint, LIKE {{.Own "seen"}});

{{if .Design.Leaves -}}
CREATE UNLOGGED TABLE {{.Own "tallied"}} (_congress_leaf oid, LIKE {{.Own "seen"}});

{{end -}}
{{range .Sets -}}
CREATE UNLOGGED TABLE {{.Batches}} AS {{.Tally ($.Own $.Kept)}} WITH NO DATA;

{{end -}}
DECLARE congress_pass NO SCROLL CURSOR FOR {{.Source}};

-- Only a function can hand a cursor's rows to a query without sending them to the client.
CREATE FUNCTION {{.Own "batch"}}(size bigint) RETURNS SETOF {{.Own .Kept}} LANGUAGE plpgsql ROWS 30000 AS $$
BEGIN
    RETURN QUERY EXECUTE format('FETCH %s FROM congress_pass', size);
END
$$;
