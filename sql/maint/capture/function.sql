{{- /* A plan that is first made for a huge statement is kept for all later ones, and would be compiled for each. */}}
CREATE FUNCTION {{.Name}}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp{{if .Statement}} SET jit = off{{end}} AS {{literal .Body}};
