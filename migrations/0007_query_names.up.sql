-- The lookup of a query's names says enough to see through views and overloaded functions.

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

-- A sample as the planner needs it. Its sizes only rank it against others, so the server's
-- estimates will do where there are any.
CREATE OR REPLACE FUNCTION congress.describe_sample(s congress.catalog) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    relations  jsonb := '[]';
    relation   regclass;
    sampled    bigint;
    population bigint;
BEGIN
    FOREACH relation IN ARRAY array_prepend(s.relation, s.dimensions) LOOP
        relations := relations || coalesce(
            (SELECT jsonb_build_object('oid', c.oid::bigint, 'schema', n.nspname, 'name', c.relname, 'kind', c.relkind)
             FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = relation), '{}');
    END LOOP;

    SELECT reltuples INTO population FROM pg_class WHERE oid = s.relation;
    SELECT reltuples INTO sampled FROM pg_class
    WHERE relname = 'rows' AND relnamespace = to_regnamespace('congress_' || s.id);
    IF (sampled > 0 AND population >= sampled) IS NOT TRUE THEN
        SELECT sum(t.sampled), sum(t.population) INTO sampled, population
        FROM congress.strata t WHERE t.sample_id = s.id;
    END IF;

    RETURN jsonb_build_object(
        'ID', s.id, 'Name', s.name, 'Owner', s.owner, 'Table', relations -> 0, 'Dimensions', relations - 0,
        'Spec', s.spec, 'Design', s.design, 'Generation', s.generation, 'BuiltAt', s.built_at,
        'State', CASE WHEN s.stale_reason IS NULL THEN s.state ELSE 'stale' END, 'StaleReason', s.stale_reason,
        'OtherSettings', congress.differing_setting(s.design -> 'settings'),
        'Format', s.format, 'Trusted', s.trusted, 'Rows', sampled, 'Population', population);
END
$$;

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
