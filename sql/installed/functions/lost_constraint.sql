-- What a design relies on in the table at one of its places, and no constraint proves today, or NULL:
-- that the key is unique and never NULL, or that a join is many-to-one.
CREATE OR REPLACE FUNCTION congress.lost_constraint(design jsonb, place integer, relation oid) RETURNS text
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    columns jsonb := CASE WHEN place > 0 THEN design -> 'joins' -> (place - 1) -> 'to'
                          WHEN design -> 'key_enforced' = 'true' THEN jsonb_path_query_array(design, '$.key[*].name') END;
BEGIN
    IF columns IS NULL OR EXISTS (
        SELECT FROM pg_index i
        WHERE i.indrelid = relation AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
          AND (SELECT bool_and(columns ? a.attname AND (place > 0 OR a.attnotnull AND NOT EXISTS (
                          SELECT FROM pg_constraint k
                          WHERE k.conrelid = relation AND k.contype = 'n' AND k.conkey[1] = a.attnum AND NOT k.convalidated)))
               FROM pg_attribute a WHERE a.attrelid = relation AND a.attnum = ANY (i.indkey[0:i.indnkeyatts - 1])))
    THEN
        RETURN NULL;
    END IF;
    RETURN CASE place WHEN 0 THEN 'no constraint proves that its key is unique and never NULL'
                      ELSE format('no unique index proves that its join to %s is many-to-one', relation::regclass) END;
END
$$;
