-- What a query's names mean to a session whose effective search path is "path". Relations and
-- functions are JSON arrays of {"Schema", "Name"}; the answer has an item for each, in order, and
-- null for a name that means nothing.
CREATE OR REPLACE FUNCTION congress.resolve(path name[], relations jsonb, functions jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    wanted  record;
    meant   pg_class;
    samples jsonb;
    tables  jsonb := '[]';
    called  jsonb := '[]';
BEGIN
    FOR wanted IN SELECT * FROM jsonb_to_recordset(relations) AS r ("Schema" name, "Name" name) LOOP
        SELECT c.* INTO meant
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE c.relname = wanted."Name"
          AND CASE wanted."Schema" WHEN '' THEN n.nspname = ANY (path)
                                   WHEN 'pg_temp' THEN n.oid = pg_my_temp_schema()
                                   ELSE n.nspname = wanted."Schema" END
        ORDER BY array_position(path, n.nspname)
        LIMIT 1;
        IF NOT FOUND THEN
            tables := tables || '[null]';
            CONTINUE;
        END IF;

        SELECT jsonb_agg(congress.describe_sample(s) ORDER BY s.id) INTO samples
        FROM congress.catalog s WHERE s.relation = meant.oid AND s.readable;

        tables := tables || jsonb_build_object(
            'OID', meant.oid::bigint,
            'Samples', samples,
            'HasChildren', meant.relhassubclass AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = meant.oid),
            'Columns', (SELECT jsonb_agg(jsonb_build_object('Name', attname, 'Type', atttypid::bigint) ORDER BY attnum)
                        FROM pg_attribute WHERE attrelid = meant.oid AND attnum > 0 AND NOT attisdropped),
            -- An index says nothing about inheritance children, nor about another collation or equality.
            'UniqueKeys', (SELECT jsonb_agg(key.names)
                           FROM pg_index i,
                           LATERAL (SELECT array_agg(a.attname) AS names,
                                           bool_and(a.attcollation = i.indcollation[k] AND o.opcdefault) AS plain
                                    FROM generate_series(0, i.indnkeyatts - 1) AS k
                                    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[k]
                                    JOIN pg_opclass o ON o.oid = i.indclass[k]) AS key
                           WHERE i.indrelid = meant.oid AND i.indisunique AND i.indisvalid AND i.indimmediate
                             AND i.indpred IS NULL AND i.indexprs IS NULL AND key.plain
                             AND (meant.relkind = 'p' OR NOT meant.relhassubclass)));
    END LOOP;

    FOR wanted IN SELECT * FROM jsonb_to_recordset(functions) AS f ("Schema" name, "Name" name) LOOP
        SELECT called || jsonb_build_array(CASE WHEN count(*) > 0 THEN jsonb_build_object(
                   'Aggregate', bool_or(p.prokind = 'a'), 'Volatile', bool_or(p.provolatile = 'v'),
                   'ReturnsSet', bool_or(p.proretset), 'Builtin', bool_and(n.nspname = 'pg_catalog')) END)
        INTO called
        FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
        WHERE p.proname = wanted."Name"
          AND CASE wanted."Schema" WHEN '' THEN n.nspname = ANY (path) AND n.oid <> pg_my_temp_schema()
                                   WHEN 'pg_temp' THEN n.oid = pg_my_temp_schema()
                                   ELSE n.nspname = wanted."Schema" END;
    END LOOP;

    RETURN jsonb_build_object('Relations', tables, 'Functions', called,
                              'Schema', (SELECT to_jsonb(m) FROM congress.schema_migrations m));
END
$$;
