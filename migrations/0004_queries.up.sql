-- Queries: looking up their names, and the registry of named views.

-- A named view belongs to the owner of its sample. The registry keeps what it was made from, so
-- that it can be made again when the sample changes shape or congressd is upgraded.
CREATE TABLE congress.views (
    name        text PRIMARY KEY,
    sample_id   integer NOT NULL REFERENCES congress.samples ON DELETE CASCADE,
    samples     integer[] NOT NULL, -- all that it reads
    relation    regclass NOT NULL,
    definition  text NOT NULL,      -- the query, written against the tables
    settings    jsonb NOT NULL,     -- those under which it was written
    options     jsonb NOT NULL,
    format      integer NOT NULL    -- of the SQL made for this view; 0 while it has none
);

ALTER TABLE congress.views ENABLE ROW LEVEL SECURITY;
CREATE POLICY owners ON congress.views USING (sample_id IN (SELECT id FROM congress.samples));

-- Take back whatever the installing role's default privileges handed out.
DO $$
DECLARE
    grantee text;
BEGIN
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_class c, aclexplode(c.relacl) a
        WHERE c.oid = 'congress.views'::regclass AND a.grantee <> c.relowner
    LOOP
        EXECUTE 'REVOKE ALL ON congress.views FROM ' || grantee;
    END LOOP;
END
$$;

GRANT SELECT, INSERT, UPDATE, DELETE ON congress.views TO PUBLIC;

-- A relation as the rewriter needs it. Unique keys serve only joins, and are the dearest part.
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
        WHERE i.indrelid = relation.oid AND i.indisunique AND i.indisvalid AND i.indimmediate
          AND i.indpred IS NULL AND i.indexprs IS NULL AND key.plain;
    END IF;

    RETURN (SELECT jsonb_build_object(
                'OID', relation.oid::bigint, 'HasChildren', has_children, 'UniqueKeys', keys,
                'Columns', jsonb_agg(jsonb_build_object('Name', attname, 'Type', atttypid::bigint) ORDER BY attnum))
            FROM pg_attribute WHERE attrelid = relation.oid AND attnum > 0 AND NOT attisdropped);
END
$$;

-- A sample as the rewriter needs it. Its sizes only rank it against others, so the planner's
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

-- A view reads tables with its owner's rights, so a named view calls this for each table that it
-- joins to a sample. "columns" are those that it reads, or NULL for whole rows.
CREATE OR REPLACE FUNCTION congress.guard_table(relation regclass, columns name[]) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT has_schema_privilege(c.relnamespace, 'USAGE') AND NOT row_security_active(c.oid)
               AND has_any_column_privilege(c.oid, 'SELECT')
               AND (has_table_privilege(c.oid, 'SELECT') OR columns <@ ARRAY(
                        SELECT a.attname FROM pg_attribute a
                        WHERE a.attrelid = c.oid AND has_column_privilege(c.oid, a.attnum, 'SELECT')))
        FROM pg_class c WHERE c.oid = relation) IS NOT TRUE
    THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('permission denied for %s, which this view reads', relation),
            DETAIL = 'A named view is readable only by roles that may select what it reads and that row-level security does not restrict.',
            HINT = 'Ask for SELECT on that table.';
    END IF;
    RETURN true;
END
$$;

-- Stands in a named view whose query no longer fits its sample.
CREATE OR REPLACE FUNCTION congress.refuse_view(name text) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE object_not_in_prerequisite_state USING
        MESSAGE = format('the query of named view %I no longer fits its sample', name),
        HINT = '"congressd refresh" says why, and "congressd view create --replace" gives it a new query.';
END
$$;

GRANT EXECUTE ON FUNCTION congress.describe_relation, congress.describe_sample, congress.resolve,
    congress.guard_table, congress.refuse_view TO PUBLIC;
