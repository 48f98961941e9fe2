-- A view is bound to a table and not to its name. A named view calls this for each table that it
-- joins to a sample, with the {schema, name} that its query meant.
CREATE OR REPLACE FUNCTION congress.guard_name(relation regclass, name name[]) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT oid FROM congress.named_relation(name)) <> relation THEN
        RAISE WARNING 'this named view is stale: it reads %, and another table has taken the name %', relation, quote_ident(name[2])
            USING HINT = 'Run "congressd refresh".';
    END IF;
    RETURN true;
END
$$;
