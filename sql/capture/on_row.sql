{{- /* The body of the row trigger. */}}
DECLARE
    _removed {{.Change}}[];
    _added {{.Change}}[];
BEGIN
    BEGIN
        IF TG_OP <> 'INSERT' THEN
            _removed := ARRAY[ROW({{.Values "OLD"}})::{{.Change}}];
        END IF;
        IF TG_OP <> 'DELETE' THEN
            _added := ARRAY[ROW({{.Values "NEW"}})::{{.Change}}];
        END IF;
        IF record_image_eq(_removed[1], _added[1]) THEN
            RETURN NULL;
        END IF;
        IF {{template "unusual" .}} THEN
            IF NOT {{.Object "admit"}}({{.Stride}}) THEN
                RETURN NULL;
            END IF;
        END IF;
    EXCEPTION WHEN OTHERS THEN
        PERFORM {{.Object "halt"}}(2);
        RETURN NULL;
    END;
    INSERT INTO {{.Queue}} (size, member, removed, added)
    VALUES (num_nonnulls(_removed, _added), TG_RELID, _removed, _added);
    RETURN NULL;
END
