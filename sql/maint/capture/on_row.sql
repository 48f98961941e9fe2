{{- /* The body of the row trigger. See on_statement.sql for what keeps it from failing. */}}
DECLARE
    _removed record;
    _added record;
    _locked text;
BEGIN
    BEGIN
        IF TG_OP = 'INSERT' THEN
            _added := ROW({{.Insert.Values "NEW"}})::{{.Change}};
        ELSIF TG_OP = 'DELETE' THEN
            _removed := ROW({{.Delete.Values "OLD"}})::{{.Change}};
        ELSE
            _removed := ROW({{.Update.Values "OLD"}})::{{.Change}};
            _added := ROW({{.Update.Values "NEW"}})::{{.Change}};
            IF {{if .MayLeaveOut}}_added._congress_partial IS NULL AND {{end}}record_image_eq(_removed, _added) THEN
                RETURN NULL;
            END IF;
        END IF;
        -- The lock and the setting both last as long as the transaction.
        IF current_setting('congressd.{{.Schema}}', true) IS DISTINCT FROM 'locked' THEN
            LOCK TABLE {{.Queue}} IN ROW EXCLUSIVE MODE;
            _locked := set_config('congressd.{{.Schema}}', 'locked', true);
        END IF;
        IF {{.Object "accepts"}}({{literal .Queue}}) AND {{template "unusual" .}} THEN
            IF NOT {{.Object "admit"}}({{.Stride}}, TG_RELID) THEN
                RETURN NULL;
            END IF;
        END IF;
    EXCEPTION WHEN OTHERS THEN
        {{template "halt" .}}
        RETURN NULL;
    END;
    IF TG_OP = 'INSERT' THEN
        INSERT INTO {{.Queue}} (size, member, one_added) VALUES (1, TG_RELID, _added);
    ELSIF TG_OP = 'DELETE' THEN
        INSERT INTO {{.Queue}} (size, member, one_removed) VALUES (1, TG_RELID, _removed);
    ELSE
        INSERT INTO {{.Queue}} (size, member, one_removed, one_added) VALUES (2, TG_RELID, _removed, _added);
    END IF;
    RETURN NULL;
END
