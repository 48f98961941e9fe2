{{- /* Queues all the rows of a cursor, in entries of about a megabyte. */ -}}
CREATE OR REPLACE FUNCTION {{.Function "next_rows"}}(_rows refcursor, _count integer)
RETURNS SETOF {{.Change}} LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format('FETCH %s FROM %I', _count, _rows);
END
$$;

CREATE OR REPLACE FUNCTION {{.Function "spool"}}(_rows refcursor, _adds boolean)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    _chunk {{.Change}}[];
    _count integer := 32;
    _size integer;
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
        INSERT INTO {{.Queue}} (size, removed, added)
        VALUES (_size, CASE WHEN NOT _adds THEN _chunk END, CASE WHEN _adds THEN _chunk END);
        EXIT WHEN _size < _count;
        _count := greatest(1, least(4 * _count, 8192, 1048576.0 * _size / pg_column_size(_chunk)));
    END LOOP;
END
$$;
