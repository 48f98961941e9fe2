-- What the name $1 means, in the form of congress.describe_relation, which may not be installed.
-- It must trust just the constraints that the function does.
SELECT jsonb_build_object(
    'OID', c.oid::bigint, 'Schema', n.nspname, 'Name', c.relname, 'Kind', c.relkind,
    'Readable', has_table_privilege(c.oid, 'SELECT'), 'HasChildren', has_children,
    'ShortName', c.oid::regclass::text,
    'Ordinary', n.nspname !~ '^(pg_|information_schema$|congress(_[0-9]+)?$)' AND c.relkind IN ('r', 'p', 'm', 'v', 'f')
        AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
        AND NOT (c.relkind = 'v' AND c.relname ~ '^approx_'),
    'Columns', (
        SELECT jsonb_agg(jsonb_build_object(
            'Name', attname, 'Type', atttypid::bigint, 'Collation', attcollation::bigint,
            -- NOT NULL proves nothing while it is NOT VALID, nor of a foreign table or an inheritance child.
            'NotNull', attnotnull
                AND (c.relkind = 'r' AND NOT has_children
                     OR c.relkind = 'p' AND NOT EXISTS (SELECT FROM pg_foreign_table JOIN pg_inherits ON inhrelid = ftrelid))
                AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated)
        ) ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
    -- An index says nothing about inheritance children, nor about another collation or equality.
    'UniqueKeys', (
        SELECT jsonb_agg(key.names ORDER BY i.indexrelid)
        FROM pg_index i,
        LATERAL (SELECT array_agg(a.attname ORDER BY k) AS names, bool_and(a.attcollation = i.indcollation[k] AND o.opcdefault) AS plain
                 FROM generate_series(0, i.indnkeyatts - 1) AS k
                 JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[k]
                 JOIN pg_opclass o ON o.oid = i.indclass[k]) AS key
        WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indimmediate AND NOT i.indisexclusion
          AND i.indpred IS NULL AND i.indexprs IS NULL AND key.plain
          AND (c.relkind = 'p' OR NOT has_children)))
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
CROSS JOIN LATERAL (SELECT EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid)) AS inheritance (has_children)
WHERE c.oid = to_regclass($1)
