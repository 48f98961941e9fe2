-- Whether the current user could read, in the table and its dimensions, all that a sample stores.
CREATE OR REPLACE FUNCTION congress.may_read(relation regclass, dimensions regclass[], design jsonb)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT bool_and(coalesce(
            has_schema_privilege(c.relnamespace, 'USAGE') AND NOT row_security_active(c.oid)
            AND (has_table_privilege(c.oid, 'SELECT') OR (
                SELECT bool_and(coalesce(has_column_privilege(c.oid, a.attnum, 'SELECT'), false))
                FROM jsonb_array_elements(design -> 'columns') AS stored
                LEFT JOIN pg_attribute a
                       ON a.attrelid = c.oid AND a.attname = coalesce(stored ->> 'source', stored ->> 'name')
                WHERE stored ->> 'join' IS NOT DISTINCT FROM
                      CASE WHEN source.place > 1 THEN design -> 'joins' -> (source.place::integer - 2) ->> 'alias' END
            )), false))
        FROM unnest(array_prepend(relation, dimensions)) WITH ORDINALITY AS source (id, place)
        LEFT JOIN pg_class c ON c.oid = source.id);
END
$$;
