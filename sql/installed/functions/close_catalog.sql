-- Takes back stray rights on the catalog, and says whether there were any. Any sample's owner may ask.
--
-- A view made for a sample of the first format reads AuxRel's table itself, and only its owner can
-- change it. So that table stays open, under row-level security, until no such view is left.
CREATE OR REPLACE FUNCTION congress.close_catalog() RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    statement text;
    repaired  boolean := false;
BEGIN
    IF (SELECT relrowsecurity FROM pg_class WHERE oid = 'congress.stored_aux'::regclass) AND NOT EXISTS (
        SELECT FROM pg_depend d
        JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
        JOIN pg_class v ON v.oid = r.ev_class
        WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = 'congress.stored_aux'::regclass
          AND v.relnamespace <> 'congress'::regnamespace AND NOT pg_has_role(v.relowner, current_user, 'USAGE'))
    THEN
        REVOKE ALL ON congress.stored_aux FROM PUBLIC;
        DROP POLICY IF EXISTS readers ON congress.stored_aux;
        ALTER TABLE congress.stored_aux DISABLE ROW LEVEL SECURITY;
    END IF;
    FOR statement IN SELECT congress.catalog_repairs() LOOP
        EXECUTE statement;
        repaired := true;
    END LOOP;
    RETURN repaired;
END
$$;
