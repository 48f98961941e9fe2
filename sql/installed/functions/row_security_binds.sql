-- What row_security_active would say of a table to another role.
CREATE OR REPLACE FUNCTION congress.row_security_binds(relation pg_class, role oid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT relation.relrowsecurity OR NOT relation.relforcerowsecurity AND pg_has_role(role, relation.relowner, 'USAGE') THEN
        RETURN false;
    END IF;
    RETURN NOT EXISTS (SELECT FROM pg_roles WHERE oid = role AND (rolsuper OR rolbypassrls));
END
$$;
