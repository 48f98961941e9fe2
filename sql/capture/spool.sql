{{- /* Queues all the rows of a cursor, in entries of about a megabyte. */ -}}
CREATE OR REPLACE FUNCTION {{.Function "next_rows"}}(_rows refcursor, _count integer)
RETURNS SETOF {{.Change}} LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format('FETCH %s FROM %I', _count, _rows);
END
$$;

-- lz4 saves more time in WAL than it takes; pglz does not. It is asked for here and not on the
-- columns, so that a dump restores into a server built without it. The SET clause gives the writer
-- its own setting back.
CREATE OR REPLACE FUNCTION {{.Function "spool"}}(_rows refcursor, _adds boolean)
RETURNS void LANGUAGE plpgsql SET default_toast_compression = pglz AS $$
DECLARE
    _chunk {{.Change}}[];
    _count integer := 32;
    _size integer;
    _packs boolean;
BEGIN
    LOOP
        BEGIN
            _chunk := ARRAY(SELECT {{.Function "next_rows"}}(_rows, _count) WHERE {{literal .Queue}}::regclass IS NOT NULL);
            _size := cardinality(_chunk);
            EXIT WHEN _size = 0;
            EXIT WHEN NOT {{.Object "admit"}}(CASE WHEN _size = 1 THEN {{.Stride}} ELSE _size END);
        EXCEPTION WHEN OTHERS THEN
            PERFORM {{.Object "halt"}}(2);
            RETURN;
        END;
        IF _packs THEN
            INSERT INTO {{.Queue}} (size, packed_removed, packed_added)
            VALUES (_size, CASE WHEN NOT _adds THEN _chunk END, CASE WHEN _adds THEN _chunk END);
        ELSE
            INSERT INTO {{.Queue}} (size, removed, added)
            VALUES (_size, CASE WHEN NOT _adds THEN _chunk END, CASE WHEN _adds THEN _chunk END);
        END IF;
        EXIT WHEN _size < _count;
        IF _packs IS NULL THEN
            BEGIN
                _packs := set_config('default_toast_compression', 'lz4', true) = 'lz4';
            EXCEPTION WHEN invalid_parameter_value THEN
                _packs := false;
            END;
        END IF;
        _count := greatest(1, least(4 * _count, 8192, 1048576.0 * _size / pg_column_size(_chunk)));
    END LOOP;
END
$$;
