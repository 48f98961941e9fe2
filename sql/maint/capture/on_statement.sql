{{- /* The body of a statement trigger, for one of INSERT, UPDATE and DELETE.

All that can fail is done in blocks that write nothing, so that they spend no subtransaction ID. They
also lock the queue and find that it accepts entries, so the INSERTs outside them cannot fail. No
variable has a type of ours, or the function would not compile without that type.

Every expression is set up anew in each transaction, so the way taken by a statement of one row has
as few as can be: even RETURN NEW is cheaper than NULL. */}}
#variable_conflict use_column
DECLARE
    _one record;
    _chunk record;
    _rows refcursor;
    _count integer;
    _size integer;
    _partial boolean;
    _compression text;
BEGIN
    <<one_row>>
    BEGIN
        BEGIN
            SELECT {{range $i, $t := .Transitions}}{{if $i}},
                   {{end}}ROW({{$.Values .Table}})::{{$.Change}} AS {{.Column}}{{end}}
            INTO STRICT _one FROM {{range $i, $t := .Transitions}}{{if $i}}, {{end}}{{.Table}}{{end}}
            WHERE {{template "accepted" .}};
            {{- if eq (len .Transitions) 2}}
            IF {{if .MayLeaveOut}}(_one.added)._congress_partial IS NULL AND {{end}}record_image_eq(_one.removed, _one.added) THEN
                RETURN NEW;
            END IF;
            {{- end}}
            IF {{template "unusual" .}} THEN
                IF NOT {{.Object "admit"}}({{len .Transitions}} * {{.Stride}}, TG_RELID) THEN
                    RETURN NEW;
                END IF;
            END IF;
        EXCEPTION
            WHEN no_data_found THEN RETURN NEW;
            WHEN OTHERS THEN EXIT one_row;
        END;
        INSERT INTO {{.Queue}} (size{{if .Partitioned}}, member{{end}}{{range .Transitions}}, one_{{.Column}}{{end}})
        VALUES ({{len .Transitions}}{{if .Partitioned}}, TG_RELID{{end}}{{range .Transitions}}, _one.{{.Column}}{{end}});
        RETURN NEW;
    END;
    {{- range .Transitions}}

    -- In entries of about a megabyte.
    _rows := NULL;
    _count := 32;
    LOOP
        BEGIN
            IF _rows IS NULL THEN
                OPEN _rows NO SCROLL FOR SELECT {{$.Values .Table}} FROM {{.Table}} WHERE {{template "accepted" $}};
                {{- if $.Partial .Table}}
                _partial := EXISTS (SELECT FROM {{.Table}} WHERE {{$.Partial .Table}});
                {{- end}}
            END IF;
            SELECT ARRAY(SELECT {{$.Object "next_rows"}}(_rows, _count)) AS rows INTO _chunk;
            _size := cardinality(_chunk.rows);
            EXIT WHEN _size = 0;
            IF NOT {{$.Object "admit"}}(_size, TG_RELID) THEN
                RAISE 'capture has stopped';
            END IF;
            -- lz4 saves more time in WAL than it takes; pglz does not. It is asked for here and not
            -- on the columns, so that a dump restores into a server built without it.
            IF _count > 32 AND _compression IS NULL THEN
                _compression := current_setting('default_toast_compression');
                BEGIN
                    PERFORM set_config('default_toast_compression', 'lz4', true);
                EXCEPTION WHEN invalid_parameter_value THEN
                    _compression := '';
                END;
            END IF;
        EXCEPTION WHEN OTHERS THEN
            {{template "halt" $}}
            EXIT;
        END;
        IF _compression <> '' THEN
            INSERT INTO {{$.Queue}} (size, member, partial, packed_{{.Column}}) VALUES (_size, TG_RELID, _partial, _chunk.rows);
        ELSE
            INSERT INTO {{$.Queue}} (size, member, partial, {{.Column}}) VALUES (_size, TG_RELID, _partial, _chunk.rows);
        END IF;
        EXIT WHEN _size < _count;
        _count := greatest(1, least(4 * _count, 8192, 1048576.0 * _size / pg_column_size(_chunk.rows)));
    END LOOP;
    BEGIN
        CLOSE _rows;
    EXCEPTION WHEN OTHERS THEN
        NULL; -- It never opened, or went with the block that failed.
    END;
    {{- end}}
    IF _compression <> '' THEN
        PERFORM set_config('default_toast_compression', _compression, true);
    END IF;
    RETURN NEW;
END
{{define "accepted" -}}
{{/* The planner reduces this to true. The statement still locks the queue each time that it runs. */ -}}
{{.Object "accepts"}}({{literal .Queue}}) OR EXISTS (SELECT FROM {{.Queue}})
{{- end}}
