-- A relation as the analyser needs it. Unique keys serve only joins, and are the dearest part.
CREATE OR REPLACE FUNCTION congress.describe_relation(relation pg_class, with_keys boolean) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    has_children boolean := relation.relhassubclass;
    keys         jsonb;
BEGIN
    IF has_children THEN -- The flag outlasts the last child.
        has_children := EXISTS (SELECT FROM pg_inherits WHERE inhparent = relation.oid);
    END IF;

    -- An index says nothing about inheritance children, nor about another collation or equality.
    IF with_keys AND (relation.relkind = 'p' OR NOT has_children) THEN
        SELECT jsonb_agg(key.names) INTO keys
        FROM pg_index i,
        LATERAL (SELECT array_agg(a.attname) AS names, bool_and(a.attcollation = i.indcollation[k] AND o.opcdefault) AS plain
                 FROM generate_series(0, i.indnkeyatts - 1) AS k
                 JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[k]
                 JOIN pg_opclass o ON o.oid = i.indclass[k]) AS key
        WHERE i.indrelid = relation.oid AND i.indisunique AND i.indisvalid AND i.indimmediate AND NOT i.indisexclusion
          AND i.indpred IS NULL AND i.indexprs IS NULL AND key.plain;
    END IF;

    RETURN (
        SELECT jsonb_build_object(
            'OID', relation.oid::bigint, 'Name', relation.relname, 'Kind', relation.relkind,
            'Schema', (SELECT nspname FROM pg_namespace WHERE oid = relation.relnamespace),
            'Readable', has_table_privilege(relation.oid, 'SELECT'), 'HasChildren', has_children, 'UniqueKeys', keys,
            'Columns', jsonb_agg(jsonb_build_object(
                'Name', attname, 'Type', atttypid::bigint, 'Collation', attcollation::bigint,
                -- NOT NULL proves nothing while it is NOT VALID, nor of a foreign table or an inheritance child.
                'NotNull', attnotnull
                    AND (relation.relkind = 'r' AND NOT has_children
                         OR relation.relkind = 'p' AND NOT EXISTS (SELECT FROM pg_foreign_table JOIN pg_inherits ON inhrelid = ftrelid))
                    AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = relation.oid AND contype = 'n' AND NOT convalidated)
            ) ORDER BY attnum))
        FROM pg_attribute WHERE attrelid = relation.oid AND attnum > 0 AND NOT attisdropped);
END
$$;
