-- Why a stale sample must not be read at all, or NULL if it may: it holds values that its table no
-- longer has, or has been emptied of them.
CREATE OR REPLACE FUNCTION congress.withheld_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT CASE WHEN s.emptied THEN s.stale_reason ELSE (
            SELECT 'a column that it stores was dropped'
            FROM jsonb_to_recordset(s.design -> 'columns') AS stored (name name, source name, "join" text, number smallint)
            CROSS JOIN LATERAL (
                SELECT coalesce((SELECT s.dimensions[j.place] FROM jsonb_array_elements(s.design -> 'joins') WITH ORDINALITY AS j (item, place)
                                 WHERE j.item ->> 'alias' = stored."join"), s.relation)) AS source (id)
            WHERE NOT EXISTS (
                SELECT FROM pg_attribute a
                WHERE a.attrelid = source.id AND NOT a.attisdropped
                  -- A restore numbers the columns anew.
                  AND CASE WHEN s.restored THEN a.attname = coalesce(stored.source, stored.name) ELSE a.attnum = stored.number END)
            LIMIT 1) END
        FROM congress.located s WHERE s.id = sample_id);
END
$$;
