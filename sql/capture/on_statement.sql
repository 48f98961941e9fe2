{{- /* The body of a statement trigger, for one of INSERT, UPDATE and DELETE.

Only reading the table's columns can fail, after DDL. That is done in blocks that write nothing, so
that they spend no subtransaction ID. A statement of one row takes the short way. */}}
#variable_conflict use_column
DECLARE
    _removed {{.Change}}[];
    _added {{.Change}}[];
    _rows refcursor;
BEGIN
    BEGIN
        IF {{template "usual" .}} THEN
            {{- if .Removes}}
            SELECT ARRAY[ROW({{.Values "_r"}})::{{.Change}}] INTO STRICT _removed FROM old_rows _r;
            {{- end}}
            {{- if .Adds}}
            SELECT ARRAY[ROW({{.Values "_r"}})::{{.Change}}] INTO STRICT _added FROM new_rows _r;
            {{- end}}
        END IF;
    EXCEPTION
        WHEN no_data_found THEN RETURN NULL;
        WHEN OTHERS THEN _removed := NULL; _added := NULL;
    END;
    IF {{if .Adds}}_added{{else}}_removed{{end}} IS NOT NULL THEN
        {{- if and .Removes .Adds}}
        IF NOT record_image_eq(_removed[1], _added[1]) THEN
            INSERT INTO {{.Queue}} (size, removed, added) VALUES (2, _removed, _added);
        END IF;
        {{- else if .Adds}}
        INSERT INTO {{.Queue}} (size, added) VALUES (1, _added);
        {{- else}}
        INSERT INTO {{.Queue}} (size, removed) VALUES (1, _removed);
        {{- end}}
        RETURN NULL;
    END IF;
    {{- range .Transitions}}

    BEGIN
        OPEN _rows NO SCROLL FOR SELECT {{$.Values "_r"}} FROM {{.Table}} _r;
    EXCEPTION WHEN OTHERS THEN
        PERFORM {{$.Object "halt"}}(2);
        RETURN NULL;
    END;
    PERFORM {{$.Function "spool"}}(_rows, {{.Added}});
    CLOSE _rows;
    {{- end}}
    RETURN NULL;
END
{{define "usual" -}}
{{/* False when the doorbell needs ringing, past the backlog limit, and for the one call in Stride
that counts for the others. The clock picks that call, as random() would disturb a seeded session. */ -}}
pg_sequence_last_value({{literal .Queued}}) BETWEEN 1 AND {{.Cap}}
           AND date_part('microseconds', clock_timestamp())::integer % {{.Stride}} <> 0
           AND {{literal .Queue}}::regclass IS NOT NULL
{{- end}}
