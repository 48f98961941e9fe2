-- Stands in the view of a set of totals, or of a second tier, that a sample no longer keeps.
CREATE OR REPLACE FUNCTION congress.refuse_part(view text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE object_not_in_prerequisite_state USING
        MESSAGE = format('this query reads %I, which its sample no longer keeps', view),
        HINT = '"congressd status" says why. Run the query again, or if it is from "congressd rewrite", rewrite it again.';
END
$$;
