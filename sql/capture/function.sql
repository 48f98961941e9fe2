CREATE OR REPLACE FUNCTION {{.Name}}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS {{literal .Body}};
