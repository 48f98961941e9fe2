-- What a query's names mean to a session whose effective search path is "path". Relations and
-- functions are JSON arrays of {"Schema", "Name"}; the answer has an item for each, in order, and
-- null for a name that means nothing. Functions are looked up only if a relation has a sample.
CREATE OR REPLACE FUNCTION congress.resolve(path name[], relations jsonb, functions jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    wanted  record;
    meant   pg_class;
    samples jsonb;
    sampled boolean := false;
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

        sampled := sampled OR samples IS NOT NULL;
        tables := tables || (congress.describe_relation(meant, jsonb_array_length(relations) > 1)
                             || jsonb_build_object('Samples', samples));
    END LOOP;

    FOR wanted IN SELECT * FROM jsonb_to_recordset(functions) AS f ("Schema" name, "Name" name) LOOP
        EXIT WHEN NOT sampled;
        SELECT called || jsonb_build_array(CASE WHEN count(*) > 0 THEN jsonb_build_object(
                   'Aggregate', bool_or(p.prokind = 'a'), 'Volatile', bool_or(p.provolatile = 'v'),
                   'ReturnsSet', bool_or(p.proretset), 'Builtin', bool_and(own),
                   'Catalog', CASE WHEN bool_or(own) THEN jsonb_build_object(
                       'Aggregate', bool_or(own AND p.prokind = 'a'), 'Volatile', bool_or(own AND p.provolatile = 'v'),
                       'ReturnsSet', bool_or(own AND p.proretset)) END) END)
        INTO called
        FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace, LATERAL (SELECT n.nspname = 'pg_catalog') AS origin (own)
        WHERE p.proname = wanted."Name"
          AND CASE wanted."Schema" WHEN '' THEN n.nspname = ANY (path) AND n.oid <> pg_my_temp_schema()
                                   WHEN 'pg_temp' THEN n.oid = pg_my_temp_schema()
                                   ELSE n.nspname = wanted."Schema" END;
    END LOOP;

    RETURN jsonb_build_object('Relations', tables, 'Functions', called,
                              'Schema', (SELECT to_jsonb(m) FROM congress.schema_migrations m));
END
$$;
