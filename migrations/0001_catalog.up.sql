-- The catalog: sample definitions, AuxRel, and who may read them.

COMMENT ON SCHEMA congress IS 'congressd: sample definitions, strata and error aggregates';
GRANT USAGE ON SCHEMA congress TO PUBLIC;

CREATE SEQUENCE congress.sample_ids AS integer MAXVALUE 900000000;

-- Relations are regclass so that they follow renames and survive dump and restore. They make no
-- dependency, so they never block the application's DDL.
CREATE TABLE congress.samples (
    id           integer PRIMARY KEY,
    name         text NOT NULL UNIQUE,
    relation     regclass NOT NULL,
    dimensions   regclass[] NOT NULL DEFAULT '{}',
    spec         jsonb NOT NULL,
    design       jsonb NOT NULL,
    state        text NOT NULL DEFAULT 'building' CHECK (state IN ('building', 'ready', 'stale')),
    stale_reason text,
    generation   bigint NOT NULL DEFAULT 0,
    scale_down   float8, -- f in the paper
    built_at     timestamptz,
    refreshed_at timestamptz,
    last_error   text,
    format       integer NOT NULL DEFAULT 1 -- of the views and triggers made for this sample
);

-- AuxRel. Every row of a stratum whose priority is below the threshold is stored; the lowest are
-- sampled and the others are the reserve.
CREATE TABLE congress.aux (
    gid        bigint PRIMARY KEY,
    population bigint NOT NULL,           -- N
    sampled    bigint NOT NULL DEFAULT 0, -- n
    target     bigint NOT NULL DEFAULT 0, -- what the allocation asks n to be
    stored     bigint NOT NULL DEFAULT 0,
    threshold  bigint NOT NULL DEFAULT 4611686018427387904,
    sample_id  integer NOT NULL GENERATED ALWAYS AS (gid / 10000000000) STORED,
    redraw     boolean NOT NULL DEFAULT false
) WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.05);

-- A sample belongs to the owner of its schema, so ownership follows REASSIGN OWNED and a restore.
CREATE OR REPLACE FUNCTION congress.owner_of(sample_id integer) RETURNS oid
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT nspowner FROM pg_namespace WHERE nspname = ('congress_' || sample_id)::name);
END
$$;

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

-- Why a sample cannot be taken as current, or NULL if it can.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT CASE WHEN NOT EXISTS (SELECT FROM pg_class c WHERE c.oid = s.relation)
                        THEN 'its table has been dropped' ELSE s.stale_reason END
            FROM congress.samples s WHERE s.id = sample_id);
END
$$;

-- The samples that the current user may read. The error aggregates ask once for each group, so
-- the usual case is settled without a function call.
CREATE OR REPLACE VIEW congress.readable WITH (security_barrier) AS
SELECT s.id, s.generation
FROM congress.samples s
WHERE s.dimensions = '{}' AND has_table_privilege(s.relation, 'SELECT') AND NOT row_security_active(s.relation)
      AND has_schema_privilege((pg_identify_object_as_address('pg_class'::regclass, s.relation, 0)).object_names[1], 'USAGE')
   OR congress.may_read(s.relation, s.dimensions, s.design);

-- AuxRel for readers. Filter it by sample_id and gid: join conditions do not pass the barrier.
CREATE OR REPLACE VIEW congress.strata WITH (security_barrier) AS
SELECT a.sample_id, a.gid, a.population, a.sampled
FROM congress.readable r
JOIN congress.aux a ON a.sample_id = r.id;

-- The samples that the current user owns or may read.
CREATE OR REPLACE VIEW congress.catalog WITH (security_barrier) AS
SELECT s.id, s.name, pg_get_userbyid(o.owner) AS owner, s.relation, s.dimensions, s.spec, s.design,
       s.state, congress.stale_reason(s.id) AS stale_reason, s.generation, s.built_at, s.format,
       r.id IS NOT NULL AS readable,
       -- Anyone can store a made-up sample of any table, so only these may answer queries.
       coalesce(pg_get_userbyid(o.owner) = current_user OR pg_has_role(o.owner, c.relowner, 'USAGE'), false) AS trusted
FROM congress.samples s
CROSS JOIN LATERAL congress.owner_of(s.id) AS o (owner)
LEFT JOIN congress.readable r ON r.id = s.id
LEFT JOIN pg_class c ON c.oid = s.relation
WHERE r.id IS NOT NULL OR pg_has_role(o.owner, 'USAGE');

-- Every view of a sample calls this once before it reads a row. The views are granted to PUBLIC,
-- so a GRANT or REVOKE on the table takes effect on them at once.
CREATE OR REPLACE FUNCTION congress.guard(sample_id integer, tables_made_in bigint DEFAULT 0) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    seen bigint := (SELECT generation FROM congress.readable WHERE id = sample_id);
    reason text;
BEGIN
    IF seen IS NULL THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'permission denied for this sample',
            DETAIL = 'A sample is readable only while its table exists, by roles that may select every sampled column and that row-level security does not restrict.',
            HINT = 'Ask for SELECT on the table, or make a sample with fewer --columns.';
    END IF;
    -- Tables made after this snapshot was taken would look empty to it.
    IF seen < tables_made_in THEN
        RAISE serialization_failure USING
            MESSAGE = 'this sample was redefined after the transaction began', HINT = 'Retry the transaction.';
    END IF;
    reason := congress.stale_reason(sample_id);
    IF reason IS NOT NULL THEN
        RAISE WARNING 'sample % is stale: %', (SELECT quote_ident(name) FROM congress.catalog WHERE id = sample_id), reason
            USING HINT = 'Run "congressd refresh".';
    END IF;
    RETURN true;
END
$$;

-- A sample's scale factors, indexed by GID within the sample. To subscript this array costs a
-- fraction of a join to AuxRel, and leaves the planner no join to get wrong. It has NaN, not NULL,
-- where a stratum has vanished, because only an array with no NULL is indexed in constant time.
CREATE OR REPLACE FUNCTION congress.scale_factors(sample_id integer) RETURNS float8[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_sort = off SET jit = off AS $$
DECLARE
    base    bigint := sample_id * 10000000000;
    gids    bigint[];
    factors float8[];
    placed  float8[];
BEGIN
    SELECT array_agg(gid), array_agg(factor) INTO gids, factors
    FROM (SELECT gid, CASE WHEN sampled > 0 THEN population::float8 / sampled ELSE 'NaN' END
          FROM congress.aux WHERE gid > base AND gid < base + 10000000000 ORDER BY gid) AS stratum (gid, factor);
    IF gids IS NULL OR gids[cardinality(gids)] = base + cardinality(gids) THEN
        RETURN factors;
    END IF;
    placed := array_fill('NaN'::float8, ARRAY[(gids[cardinality(gids)] - base)::integer]);
    FOR i IN 1..cardinality(gids) LOOP
        placed[gids[i] - base] := factors[i];
    END LOOP;
    RETURN placed;
END
$$;

-- Only AuxRel's owner may analyze it, and every sample's owner needs that done after a build.
CREATE OR REPLACE FUNCTION congress.analyze_aux() RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
BEGIN
    ANALYZE (SKIP_LOCKED) congress.aux;
END
$$;

-- Any role may keep samples of its own, and touches no other's.
ALTER TABLE congress.samples ENABLE ROW LEVEL SECURITY;
CREATE POLICY owners ON congress.samples USING (pg_has_role(congress.owner_of(id), 'USAGE'));
ALTER TABLE congress.aux ENABLE ROW LEVEL SECURITY;
CREATE POLICY owners ON congress.aux USING (sample_id IN (SELECT id FROM congress.samples));
CREATE POLICY readers ON congress.aux FOR SELECT USING (sample_id IN (SELECT id FROM congress.readable));

-- Take back whatever the installing role's default privileges handed out.
DO $$
DECLARE
    grantee text;
BEGIN
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM (SELECT relowner, relacl FROM pg_class WHERE relnamespace = 'congress'::regnamespace
              UNION ALL SELECT nspowner, nspacl FROM pg_namespace WHERE nspname = 'congress') AS object (owner, acl),
             aclexplode(acl) a
        WHERE a.grantee <> owner
    LOOP
        EXECUTE 'REVOKE CREATE ON SCHEMA congress FROM ' || grantee;
        EXECUTE 'REVOKE ALL ON congress.schema_migrations, congress.samples, congress.aux, congress.sample_ids, '
             || 'congress.readable, congress.strata, congress.catalog FROM ' || grantee;
    END LOOP;
END
$$;

GRANT USAGE ON SEQUENCE congress.sample_ids TO PUBLIC;
GRANT SELECT, INSERT, UPDATE, DELETE ON congress.samples, congress.aux TO PUBLIC;
GRANT SELECT ON congress.schema_migrations, congress.readable, congress.strata, congress.catalog TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA congress TO PUBLIC;
