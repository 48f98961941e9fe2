-- Stands in a named view whose query no longer fits its sample.
CREATE OR REPLACE FUNCTION congress.refuse_view(name text) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE object_not_in_prerequisite_state USING
        MESSAGE = format('the query of named view %I no longer fits its sample', name),
        HINT = '"congressd refresh" says why, and "congressd view create --replace" gives it a new query.';
END
$$;
