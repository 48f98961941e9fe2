{{- /* The body of a DO block that runs a query to its end and leaves a cursor at its start. Reading
that again under the same snapshot cannot fail. A cursor is otherwise planned for its first rows. */ -}}
DECLARE
    answer   pg_catalog.refcursor := {{literal .Name}};
    fraction pg_catalog.text := pg_catalog.current_setting('cursor_tuple_fraction');
BEGIN
    PERFORM pg_catalog.set_config('cursor_tuple_fraction', '1', true);
    OPEN answer SCROLL FOR EXECUTE {{literal .SQL}}{{with .Arguments}} USING {{join . ", "}}{{end}};
    PERFORM pg_catalog.set_config('cursor_tuple_fraction', fraction, true);
    MOVE FORWARD ALL FROM answer;
    MOVE ABSOLUTE 0 FROM answer;
EXCEPTION WHEN OTHERS THEN
    RAISE INFO USING ERRCODE = SQLSTATE, MESSAGE = SQLERRM, HINT = {{literal .Name}};
END
