{{- /* The body of a statement trigger, for one of INSERT, UPDATE and DELETE.

Only reading the table's columns can fail, after DDL. That is done in blocks that write nothing, so
that they spend no subtransaction ID. Every expression is set up anew in each transaction, so the
way taken by a statement of one row has as few as can be: even RETURN NEW is cheaper than NULL. */}}
#variable_conflict use_column
DECLARE
    _removed {{.Change}}[];
    _added {{.Change}}[];
    _rows refcursor;
BEGIN
    <<one_row>>
    BEGIN
        BEGIN
            EXIT one_row WHEN {{template "unusual" .}};
            {{- if .Removes}}
            SELECT ARRAY[ROW({{.Values "_r"}})::{{.Change}}] INTO STRICT _removed FROM old_rows _r;
            {{- end}}
            {{- if .Adds}}
            SELECT ARRAY[ROW({{.Values "_r"}})::{{.Change}}] INTO STRICT _added FROM new_rows _r;
            {{- end}}
        EXCEPTION
            WHEN no_data_found THEN RETURN NEW;
            WHEN OTHERS THEN EXIT one_row;
        END;
        {{- if and .Removes .Adds}}
        IF NOT record_image_eq(_removed[1], _added[1]) THEN
            INSERT INTO {{.Queue}} (size, removed, added) VALUES (2, _removed, _added);
        END IF;
        {{- else if .Adds}}
        INSERT INTO {{.Queue}} (size, added) VALUES (1, _added);
        {{- else}}
        INSERT INTO {{.Queue}} (size, removed) VALUES (1, _removed);
        {{- end}}
        RETURN NEW;
    END;
    {{- range .Transitions}}

    BEGIN
        IF pg_sequence_last_value({{literal $.Queued}}) < 0 THEN
            RETURN NEW;
        END IF;
        OPEN _rows NO SCROLL FOR SELECT {{$.Values "_r"}} FROM {{.Table}} _r;
    EXCEPTION WHEN OTHERS THEN
        PERFORM {{$.Object "halt"}}(2);
        RETURN NEW;
    END;
    PERFORM {{$.Function "spool"}}(_rows, {{.Added}});
    CLOSE _rows;
    {{- end}}
    RETURN NEW;
END
{{define "unusual" -}}
{{/* True when the doorbell needs ringing, once capture has stopped, and for the one call in Stride
that counts for the others. The WAL position picks that call, as random() would disturb a seeded
session. Naming the queue costs nothing once planned, and fails here if it has been dropped. */ -}}
pg_sequence_last_value({{literal .Queued}}) <= 0
                OR pg_lsn_hash(pg_current_wal_insert_lsn()) % {{.Stride}} = 0
                OR {{literal .Queue}}::regclass IS NULL
{{- end}}
