-- The view behind a named view, or NULL if it has been dropped. After a restore it is found by name.
CREATE OR REPLACE FUNCTION congress.locate_view(named congress.stored_views) RETURNS oid
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF named.installation = (TABLE congress.installation) THEN
        RETURN (SELECT oid FROM pg_class WHERE oid = named.view_oid AND relkind = 'v');
    END IF;
    RETURN (SELECT oid FROM congress.named_relation(named.view_name) WHERE relkind = 'v' AND relowner = congress.owner_of(named.sample_id));
END
$$;
