-- A catalog that any backup role can dump and any dump can restore, and the records of shared
-- captures and of partitions.
--
-- The tables become private, behind views that have their old names and show each owner its own
-- rows: pg_dump refuses a table under row-level security. They hold OIDs and names in place of
-- regclass, whose restore fails if the dump left that table out.

CREATE SEQUENCE congress.capture_ids AS integer;

-- Other views are bound to the tables and not to their names, so they are defined again at the end.
CREATE TABLE congress.rebound AS
SELECT DISTINCT v.oid, format('CREATE OR REPLACE VIEW %s %s AS %s', v.oid::regclass,
                              'WITH (' || array_to_string(v.reloptions, ', ') || ')', pg_get_viewdef(v.oid)) AS statement
FROM pg_depend d
JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
JOIN pg_class v ON v.oid = r.ev_class AND v.relkind = 'v'
WHERE d.refclassid = 'pg_class'::regclass AND v.relnamespace <> 'congress'::regnamespace AND pg_has_role(v.relowner, 'USAGE')
  AND d.refobjid = ANY ('{congress.samples, congress.sources, congress.views, congress.aux, congress.truncations}'::regclass[]);

-- Readers take these locks in any order. So that none of them is ever chosen to end a deadlock, all are
-- taken at once or given back. Giving a view to its own owner locks it, and unlike LOCK nothing below it.
DO $$
DECLARE
    deadline  timestamptz := clock_timestamp() + current_setting('lock_timeout')::interval;
    patience  text := current_setting('lock_timeout');
    statement text;
BEGIN
    PERFORM set_config('lock_timeout', '30ms', true);
    LOOP
        BEGIN
            FOR statement IN
                SELECT format('ALTER TABLE %s OWNER TO %s', oid::regclass, relowner::regrole) FROM pg_class
                WHERE oid IN (SELECT oid FROM congress.rebound)
                   -- A reader that waits for a sample's view takes its snapshot afterwards, and so sees the new tables.
                   OR relkind = 'v' AND pg_has_role(relowner, 'USAGE') AND oid IN (
                       SELECT r.ev_class FROM pg_depend d JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
                       WHERE d.refclassid = 'pg_proc'::regclass AND d.refobjid = 'congress.guard'::regproc)
                   OR relnamespace = 'congress'::regnamespace AND relkind IN ('r', 'v') AND relname NOT IN ('rebound', 'schema_migrations')
                ORDER BY relkind DESC, oid DESC
            LOOP
                EXECUTE statement;
            END LOOP;
            EXIT;
        EXCEPTION WHEN lock_not_available THEN
            IF clock_timestamp() > deadline THEN
                RAISE;
            END IF;
            PERFORM pg_sleep(0.05 * random());
        END;
    END LOOP;
    PERFORM set_config('lock_timeout', patience, true);
END
$$;

-- What the old fingerprints show must be kept before they are replaced.
UPDATE congress.samples SET state = 'stale', stale_reason = congress.capture_fault(id)
WHERE state <> 'building' AND stale_reason IS NULL AND congress.capture_fault(id) IS NOT NULL;

DROP POLICY owners ON congress.aux;
DROP POLICY readers ON congress.aux;
DROP POLICY owners ON congress.truncations;
DROP FUNCTION congress.fingerprint, congress.catalog_version;
ALTER TABLE congress.samples RENAME TO old_samples;
ALTER TABLE congress.sources RENAME TO old_sources;
ALTER TABLE congress.views RENAME TO old_views;
ALTER TABLE congress.aux RENAME TO stored_aux;
ALTER TABLE congress.truncations RENAME TO stored_truncations;

CREATE TABLE congress.stored_samples (
    id               integer PRIMARY KEY,
    relation_oid     oid NOT NULL,
    generation       bigint NOT NULL DEFAULT 0,
    installation     text NOT NULL,                     -- the one in which the OIDs hold
    dimension_oids   oid[] NOT NULL DEFAULT '{}',
    name             text NOT NULL UNIQUE,
    spec             jsonb NOT NULL,
    design           jsonb NOT NULL,
    state            text NOT NULL DEFAULT 'building' CHECK (state IN ('building', 'ready', 'stale')),
    stale_reason     text,
    scale_down       float8,                            -- f in the paper
    built_at         timestamptz,
    refreshed_at     timestamptz,
    last_error       text,
    format           integer NOT NULL DEFAULT 1,        -- of the tables, views and triggers made for this sample
    population       bigint NOT NULL DEFAULT 0,         -- the sum of the strata's N
    strata           bigint NOT NULL DEFAULT 0,         -- their number at the last allocation
    drift            float8 NOT NULL DEFAULT 0,         -- change since then, scaled so that 1 calls for the next
    shortage         text CHECK (shortage IN ('short', 'starved')),
    scanned_at       timestamptz,                       -- the end of the last build or top-up
    scan_time        interval NOT NULL DEFAULT '0',     -- its length
    rest_until       timestamptz,                       -- the earliest time for another scan
    created_at       timestamptz NOT NULL DEFAULT now(),
    last_owner       name,
    caught_up_at     timestamptz,                       -- when it last applied its whole queue
    unfollowed_since timestamptz,                       -- the earliest of its members'
    stalled          boolean NOT NULL DEFAULT false,    -- its last try at the queue failed
    emptied          boolean NOT NULL DEFAULT false,    -- it held what it may no longer keep
    unverified       boolean NOT NULL DEFAULT false,    -- it awaits a check against its table
    views            text,                              -- a digest of congress.own_views
    view_grants      text[]                             -- those on its approx_ view, to give a new one
);

-- The tables that each sample reads, as they were when it was last known to follow them. Place 0
-- is the sampled table and the others are its dimensions.
CREATE TABLE congress.stored_sources (
    sample_id       integer NOT NULL REFERENCES congress.stored_samples ON DELETE CASCADE,
    place           integer NOT NULL,
    relation_oid    oid NOT NULL,
    installation    text NOT NULL,
    followed_name   name[] NOT NULL,              -- {schema, name}; the sample moves to a table that takes it
    last_name       name[],                       -- the one that the table had at the last pass
    table_owner     name,
    inputs          name[] NOT NULL,
    capture         name,                         -- the schema of its queue; NULL if nothing is captured for it
    trigger_prefix  text,
    by_statement    boolean NOT NULL DEFAULT false,
    recipe          text NOT NULL DEFAULT '',     -- a digest of what the capture was made to queue
    halted_oid      oid,                          -- the sequence that is not 0 once capture has stopped
    truncations     xid8[] NOT NULL DEFAULT '{}', -- those of the capture's that the sample has followed
    foreign_key     text,                         -- the version of the constraint that vouches for the join
    member_oids     oid[] NOT NULL DEFAULT '{}',
    functions       oid[] NOT NULL DEFAULT '{}',  -- the user's, that the sample calls
    labels          oid[] NOT NULL DEFAULT '{}',  -- of enums in the key, which priorities are made from
    objects         oid[] NOT NULL DEFAULT '{}',  -- the sample's and the capture's own relations
    routines        oid[] NOT NULL DEFAULT '{}',  -- the capture's functions
    version         bigint,                       -- the result of congress.catalog_version
    files           text,                         -- a digest of its members' files
    -- The results of congress.fingerprint.
    columns         text,
    tree            text,
    triggers        text,
    storage         text,
    definitions     text,
    wiring          text,
    column_versions text,
    contents        text,
    control         text,
    PRIMARY KEY (sample_id, place)
);

-- Each source's table, partitions and child tables, as congress.member_state gave them.
CREATE TABLE congress.stored_members (
    sample_id        integer NOT NULL,
    place            integer NOT NULL,
    relation         oid NOT NULL,
    name             name[] NOT NULL,
    holds_rows       boolean NOT NULL,
    bound            text,                           -- the condition on a partition's rows, where it is needed
    default_depth    integer,                        -- of the lowest default partition among it and its ancestors
    version          text NOT NULL,
    file             oid NOT NULL,
    filled           boolean NOT NULL DEFAULT false, -- it has been seen to hold rows
    unfollowed_since timestamptz,                    -- when it was counted, if it lacks its triggers
    PRIMARY KEY (sample_id, place, relation),
    FOREIGN KEY (sample_id, place) REFERENCES congress.stored_sources ON DELETE CASCADE
);

-- The captures that samples are about to read. A claim keeps a capture's entries for the sample
-- while it is built, or moves over from another.
CREATE TABLE congress.stored_claims (
    sample_id    integer NOT NULL REFERENCES congress.stored_samples ON DELETE CASCADE,
    place        integer NOT NULL,
    relation_oid oid NOT NULL,
    installation text NOT NULL,
    capture      name NOT NULL,
    recipe       text NOT NULL,
    by_statement boolean NOT NULL,
    claimed_at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (sample_id, place)
);

-- A named view belongs to the owner of its sample. The registry keeps what it was made from, so
-- that it can be made again when the sample changes shape or congressd is upgraded.
CREATE TABLE congress.stored_views (
    name         text PRIMARY KEY,
    sample_id    integer NOT NULL REFERENCES congress.stored_samples ON DELETE CASCADE,
    samples      integer[] NOT NULL,          -- all that it reads
    view_oid     oid NOT NULL,
    view_name    name[],
    installation text NOT NULL,
    tables       jsonb NOT NULL DEFAULT '[]', -- the {schema, name} of each table that it joins
    definition   text NOT NULL,               -- the query, written against the tables
    settings     jsonb NOT NULL,              -- those under which it was written
    options      jsonb NOT NULL,
    format       integer NOT NULL             -- of the SQL made for this view; 0 while it has none
);

-- A capture names itself and the member. The triggers of the first format name their sample.
ALTER TABLE congress.stored_truncations
    DISABLE ROW LEVEL SECURITY,
    ALTER sample_id DROP NOT NULL,
    ADD capture name,
    ADD member  oid,
    ADD xact    xid8 NOT NULL DEFAULT pg_current_xact_id(),
    ADD CHECK (num_nonnulls(sample_id, capture) = 1);
CREATE INDEX ON congress.stored_truncations (capture);

-- By this, and not by a range of GIDs, the planner knows how many strata a sample has.
CREATE INDEX ON congress.stored_aux (sample_id);

-- INSERT ... ON CONFLICT DO UPDATE reaches the row in its way even where the view hides that row.
-- PostgreSQL refuses the clause on a table that has a rule.
CREATE RULE no_upsert AS ON UPDATE TO congress.stored_samples DO ALSO NOTHING;
CREATE RULE no_upsert AS ON UPDATE TO congress.stored_sources DO ALSO NOTHING;
CREATE RULE no_upsert AS ON UPDATE TO congress.stored_members DO ALSO NOTHING;
CREATE RULE no_upsert AS ON UPDATE TO congress.stored_claims DO ALSO NOTHING;
CREATE RULE no_upsert AS ON UPDATE TO congress.stored_views DO ALSO NOTHING;
CREATE RULE no_upsert AS ON UPDATE TO congress.stored_aux DO ALSO NOTHING;

-- Tells this database from one that is restored from its dump, where stored OIDs mean other things.
-- It comes from a row of the system catalogs that nothing rewrites, not even a change of owner.
CREATE OR REPLACE VIEW congress.installation AS
SELECT attrelid::text || ' ' || xmin::text AS id FROM pg_attribute WHERE attrelid = 'congress.stored_samples'::regclass AND attnum = -1;

-- The relation with a name, given as {schema, name}. Unlike to_regclass it needs no right to the
-- schema, and sees what the snapshot sees. It has no SET clause so that the planner can inline it;
-- its callers pin the search_path.
CREATE OR REPLACE FUNCTION congress.named_relation(name name[]) RETURNS SETOF pg_class
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT c.* FROM pg_class c
    WHERE c.relname = name[2] AND c.relnamespace = (SELECT n.oid FROM pg_namespace n WHERE n.nspname = name[1])
$$;

-- A relation's {schema, name}, or NULL if there is no such relation.
CREATE OR REPLACE FUNCTION congress.name_of(relation oid) RETURNS name[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT ARRAY[n.nspname, c.relname] FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = relation);
END
$$;

-- The relations and functions in a schema. pg_depend finds them by index, which pg_class cannot.
-- The kind is the relkind, or F for a function. It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.objects_in(schema name)
RETURNS TABLE (id oid, name name, kind text, owner oid, acl aclitem[]) LANGUAGE sql STABLE AS $$
    SELECT d.objid, coalesce(c.relname, p.proname), coalesce(c.relkind::text, 'F'), coalesce(c.relowner, p.proowner),
           CASE WHEN p.oid IS NULL THEN c.relacl ELSE coalesce(p.proacl, acldefault('f', p.proowner)) END
    FROM pg_depend d
    LEFT JOIN pg_class c ON d.classid = 'pg_class'::regclass AND c.oid = d.objid
    LEFT JOIN pg_proc p ON d.classid = 'pg_proc'::regclass AND p.oid = d.objid
    WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = (SELECT n.oid FROM pg_namespace n WHERE n.nspname = schema)
      AND d.classid IN ('pg_class'::regclass, 'pg_proc'::regclass)
$$;

-- A sample belongs to the owner of its schema, so ownership follows REASSIGN OWNED and a restore.
-- While the schema is missing, it belongs to the role that last had it.
CREATE OR REPLACE FUNCTION congress.owner_of(sample_id integer) RETURNS oid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN coalesce(
        (SELECT nspowner FROM pg_namespace WHERE nspname = ('congress_' || sample_id)::name),
        (SELECT r.oid FROM congress.stored_samples s JOIN pg_roles r ON r.rolname = s.last_owner WHERE s.id = sample_id));
END
$$;

-- The IDs of the samples whose owner's rights a role holds. The owners of schemas are no secret.
CREATE OR REPLACE FUNCTION congress.samples_of(role name) RETURNS integer[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        SELECT s.id FROM congress.stored_samples s
        LEFT JOIN pg_namespace n ON n.nspname = ('congress_' || s.id)::name
        WHERE pg_has_role(role, coalesce(n.nspowner, (SELECT oid FROM pg_roles WHERE rolname = s.last_owner)), 'USAGE'));
END
$$;

-- The IDs of the samples that the current user maintains: it and their owner hold each other's rights.
-- Only their rows of the catalog may steer what it does to a capture, though it may see others.
CREATE OR REPLACE FUNCTION congress.maintained() RETURNS integer[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(SELECT id FROM unnest(congress.samples_of(current_user)) AS id
                 WHERE pg_has_role(congress.owner_of(id), current_user, 'USAGE'));
END
$$;

-- Keeps last_owner out of the writer's hands: a role that could name another there could make that
-- one maintain a design of its choosing.
CREATE OR REPLACE FUNCTION congress.note_owner() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    NEW.last_owner := (SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = ('congress_' || NEW.id)::name);
    IF NEW.last_owner IS NULL AND NEW.id = OLD.id THEN
        NEW.last_owner := OLD.last_owner;
    END IF;
    RETURN NEW;
END
$$;

CREATE TRIGGER note_owner BEFORE INSERT OR UPDATE ON congress.stored_samples FOR EACH ROW EXECUTE FUNCTION congress.note_owner();

-- A sample's table and dimensions in a restored database, where the stored OIDs mean nothing; 0 for
-- one that is not there. The table found decides who may read the sample, so a name alone is not
-- enough: it must carry the sample's triggers or, if there are none, have the owner that it had.
CREATE OR REPLACE FUNCTION congress.restored_relations(sample_id integer) RETURNS oid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(
        SELECT coalesce(
            (SELECT c.oid FROM congress.named_relation(was.last_name) c
             WHERE CASE WHEN was.capture IS NULL
                        THEN pg_get_userbyid(c.relowner) = was.table_owner OR c.relowner = congress.owner_of(was.sample_id)
                        ELSE EXISTS (SELECT FROM pg_trigger t WHERE t.tgrelid = c.oid AND t.tgname = was.trigger_prefix || 'truncate') END),
            -- It was renamed between the last pass and the dump.
            (SELECT min(t.tgrelid) FROM pg_trigger t
             JOIN pg_proc p ON p.oid = t.tgfoid
             JOIN pg_namespace n ON n.oid = p.pronamespace AND n.nspname = was.capture
             WHERE t.tgname = was.trigger_prefix || 'truncate'
               AND NOT EXISTS (SELECT FROM pg_inherits i WHERE i.inhrelid = t.tgrelid)
               AND NOT EXISTS (SELECT FROM congress.stored_members m
                               WHERE m.sample_id = was.sample_id AND m.name = congress.name_of(t.tgrelid))
             HAVING count(*) = 1),
            0)
        FROM congress.stored_sources was WHERE was.sample_id = restored_relations.sample_id ORDER BY was.place);
END
$$;

-- The view behind a named view, or NULL if it has been dropped. After a restore it is found by name.
CREATE OR REPLACE FUNCTION congress.locate_view(named congress.stored_views) RETURNS oid
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF named.installation = (TABLE congress.installation) THEN
        RETURN (SELECT oid FROM pg_class WHERE oid = named.view_oid AND relkind = 'v');
    END IF;
    RETURN (SELECT oid FROM congress.named_relation(named.view_name) WHERE relkind = 'v' AND relowner = congress.owner_of(named.sample_id));
END
$$;

-- Every sample, with its tables as they are found today. It is private.
CREATE OR REPLACE VIEW congress.located AS
SELECT s.*, s.installation <> (TABLE congress.installation) AS restored,
       CASE WHEN s.installation = (TABLE congress.installation) THEN s.relation_oid
            ELSE coalesce((congress.restored_relations(s.id))[1], 0) END::regclass AS relation,
       CASE WHEN s.installation = (TABLE congress.installation) THEN s.dimension_oids
            ELSE (congress.restored_relations(s.id))[2:] END::regclass[] AS dimensions
FROM congress.stored_samples s;

-- The samples that the current user may read. The error aggregates ask once for each group, so
-- the usual case is settled without a function call.
CREATE OR REPLACE VIEW congress.readable WITH (security_barrier) AS
SELECT s.id, s.generation, s.name, s.caught_up_at, s.unfollowed_since
FROM congress.stored_samples s
WHERE CASE WHEN s.installation = (TABLE congress.installation) THEN
               s.dimension_oids = '{}' AND has_table_privilege(s.relation_oid, 'SELECT') AND NOT row_security_active(s.relation_oid)
               AND has_schema_privilege((pg_identify_object_as_address('pg_class'::regclass, s.relation_oid, 0)).object_names[1], 'USAGE')
               OR congress.may_read(s.relation_oid, s.dimension_oids, s.design)
           ELSE congress.may_read((congress.restored_relations(s.id))[1], (congress.restored_relations(s.id))[2:], s.design) END;

-- AuxRel for readers. Filter it by sample_id and gid: join conditions do not pass the barrier.
CREATE OR REPLACE VIEW congress.strata WITH (security_barrier) AS
SELECT a.sample_id, a.gid, a.population, a.sampled
FROM congress.readable r
JOIN congress.stored_aux a ON a.sample_id = r.id;

-- The samples that the current user owns or may read.
CREATE OR REPLACE VIEW congress.catalog WITH (security_barrier) AS
SELECT s.id, s.name, pg_get_userbyid(o.owner) AS owner, s.relation, s.dimensions, s.spec, s.design,
       s.state, congress.stale_reason(s.id) AS stale_reason, s.generation, s.built_at, s.format,
       r.id IS NOT NULL AS readable,
       -- Anyone can store a made-up sample of any table, so only these may answer queries.
       coalesce(pg_get_userbyid(o.owner) = current_user OR pg_has_role(o.owner, c.relowner, 'USAGE'), false) AS trusted
FROM congress.located s
CROSS JOIN LATERAL congress.owner_of(s.id) AS o (owner)
LEFT JOIN congress.readable r ON r.id = s.id
LEFT JOIN pg_class c ON c.oid = s.relation
WHERE r.id IS NOT NULL OR pg_has_role(o.owner, 'USAGE');

-- The current user's samples. An owner changes the catalog through this view and those that build
-- on it, and so touches no other's rows.
CREATE OR REPLACE VIEW congress.samples WITH (security_barrier, check_option = cascaded) AS
SELECT id, name, relation, dimensions, spec, design, state, stale_reason, generation, scale_down, built_at, refreshed_at,
       last_error, format, population, strata, drift, shortage, scanned_at, scan_time, rest_until, created_at,
       relation_oid, dimension_oids, installation, restored, caught_up_at, unfollowed_since, stalled, emptied, unverified, views, view_grants
FROM congress.located s
WHERE pg_has_role(congress.owner_of(id), 'USAGE');

-- AuxRel, for the samples that the current user owns or may read.
CREATE OR REPLACE VIEW congress.aux WITH (security_barrier) AS
SELECT gid, population, sampled, target, stored, threshold, sample_id, redraw
FROM congress.stored_aux
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user)) || ARRAY(SELECT id FROM congress.readable));

-- AuxRel, for the current user's samples to change.
CREATE OR REPLACE VIEW congress.own_aux WITH (security_barrier, check_option = cascaded) AS
SELECT gid, population, sampled, target, stored, threshold, sample_id, redraw
FROM congress.stored_aux
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- The sources of the current user's samples.
CREATE OR REPLACE VIEW congress.sources WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation_oid::regclass AS relation, inputs, member_oids::regclass[] AS members, halted_oid::regclass AS halted,
       recipe, foreign_key, functions, labels, version, columns, tree, triggers, installation, definitions, wiring, column_versions, files,
       relation_oid, member_oids, halted_oid, followed_name, last_name, table_owner, capture, trigger_prefix, by_statement, truncations,
       objects, routines, storage, contents, control, s AS stored
FROM congress.stored_sources s
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- The members of the sources of the current user's samples.
CREATE OR REPLACE VIEW congress.members WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation, name, holds_rows, bound, default_depth, version, file, filled, unfollowed_since
FROM congress.stored_members
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- The claims of the current user's samples.
CREATE OR REPLACE VIEW congress.claims WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation_oid, capture, recipe, by_statement, installation, claimed_at
FROM congress.stored_claims
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- Each capture that a sample which the current user maintains reads, or has claimed. The table is 0
-- where it cannot be found after a restore.
CREATE OR REPLACE VIEW congress.readers WITH (security_barrier) AS
SELECT sample_id, capture, recipe, claimed, truncations,
       CASE WHEN installation = (TABLE congress.installation) THEN relation_oid
            WHEN claimed THEN 0
            ELSE (congress.restored_relations(sample_id))[place + 1] END AS relation
FROM (SELECT sample_id, place, capture, recipe, installation, relation_oid, false AS claimed, truncations
      FROM congress.stored_sources WHERE capture IS NOT NULL
      UNION ALL
      SELECT sample_id, place, capture, recipe, installation, relation_oid, true, NULL FROM congress.stored_claims) AS used
WHERE sample_id = ANY ((SELECT congress.maintained())::integer[]);

-- The truncations that the current user's captures have seen. Writers add them, so the condition
-- reads no table that a writer's snapshot could be too old for.
CREATE OR REPLACE VIEW congress.truncations WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, capture, member, xact
FROM congress.stored_truncations
WHERE has_schema_privilege(to_regnamespace(coalesce(quote_ident(capture), 'congress_' || sample_id))::oid, 'CREATE WITH GRANT OPTION');

-- The named views of the current user's samples.
CREATE OR REPLACE VIEW congress.views WITH (security_barrier, check_option = cascaded) AS
SELECT name, sample_id, samples, coalesce(congress.locate_view(v), 0)::regclass AS relation, definition, settings, options, format,
       view_oid, view_name, installation, tables
FROM congress.stored_views v
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- The triggers that a member of a captured table should have, as congress.member_state lists them.
CREATE OR REPLACE FUNCTION congress.expected_triggers(by_statement boolean, holds_rows boolean) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN NOT by_statement THEN 'rowA truncateA'
                WHEN holds_rows THEN 'deleteO insertO rowR truncateA updateO'
                ELSE 'deleteO insertO truncateA updateO' END
$$;

-- A table and all that inherit from it, with a capture's triggers on each, as in "rowA truncateA".
-- A member's version changes when it, or a table between it and the root, is attached anew or has
-- those triggers changed. It takes no lock, and it is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.member_state(root oid, trigger_prefix text)
RETURNS TABLE (relation oid, depth integer, holds_rows boolean, capturable boolean, version text, triggers text, file oid)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE tree (id, depth, version) AS (
        SELECT root, 0, ''
        UNION ALL
        SELECT i.inhrelid, tree.depth + 1, concat_ws(' ', tree.version, i.xmin,
                   (SELECT sum(hashtext(t.xmin::text)) FROM pg_trigger t WHERE t.tgrelid = i.inhrelid AND starts_with(t.tgname, trigger_prefix)))
        FROM tree JOIN pg_inherits i ON i.inhparent = tree.id AND NOT i.inhdetachpending
    )
    SELECT c.oid, m.depth, c.relkind <> 'p', c.relkind IN ('r', 'p') AND c.relpersistence = 'p', m.version,
           (SELECT coalesce(string_agg(substr(t.tgname, length(trigger_prefix) + 1) || t.tgenabled::text, ' ' ORDER BY t.tgname), '')
            FROM pg_trigger t WHERE t.tgrelid = c.oid AND starts_with(t.tgname, trigger_prefix)),
           c.relfilenode
    FROM (SELECT id, max(depth), string_agg(version, ',' ORDER BY version) FROM tree GROUP BY id) AS m (id, depth, version)
    JOIN pg_class c ON c.oid = m.id
$$;

-- The members of a sample's tables that are not as it counted them: added, removed, rewired or
-- truncated. Where no trigger would tell of a TRUNCATE, a new file is taken for one.
CREATE OR REPLACE FUNCTION congress.member_changes(sample_id integer)
RETURNS TABLE (place integer, relation oid, change text)
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    source    congress.stored_sources;
    truncated oid[];
BEGIN
    FOR source IN
        SELECT * FROM congress.stored_sources s
        WHERE s.sample_id = member_changes.sample_id AND s.installation = (TABLE congress.installation)
    LOOP
        truncated := ARRAY(SELECT t.member FROM congress.stored_truncations t
                           WHERE t.capture = source.capture AND t.xact <> ALL (source.truncations));
        RETURN QUERY
        SELECT source.place, compared.relation, compared.change
        FROM (SELECT coalesce(now.relation, was.relation), CASE
                  WHEN now.relation IS NULL THEN 'removed'
                  WHEN was.relation IS NULL THEN CASE WHEN source.capture IS NOT NULL THEN 'added' END
                  WHEN now.relation = ANY (truncated) OR now.file <> was.file AND now.triggers !~ 'truncateA' THEN 'truncated'
                  WHEN now.version <> was.version THEN 'rewired' END
              FROM congress.member_state(source.relation_oid, source.trigger_prefix) now
              FULL JOIN (SELECT * FROM congress.stored_members m WHERE m.sample_id = source.sample_id AND m.place = source.place) was
                     ON was.relation = now.relation) AS compared (relation, change)
        WHERE compared.change IS NOT NULL;
    END LOOP;
END
$$;

-- What the system catalogs say today about one source of a sample, whose table is "relation". The
-- first four results survive a dump and restore. The others are made of OIDs and transaction IDs, so
-- they also show a change that was undone, but mean something only in the same installation.
-- It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.fingerprint(source congress.stored_sources, relation oid)
RETURNS TABLE (columns text, tree text, triggers text, storage text,
               definitions text, wiring text, column_versions text, contents text, control text)
LANGUAGE sql STABLE AS $$
    SELECT a.columns,
           (source.capture IS NOT NULL AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = relation))::text,
           t.enabled, own.storage,
           concat_ws(' ', a.numbers,
               (SELECT sum(hashtext(concat(prosrc, prosqlbody))) FROM pg_proc WHERE oid = ANY (source.functions)),
               (SELECT sum(hashtext(oid || ' ' || enumlabel)) FROM pg_enum WHERE oid = ANY (source.labels))),
           t.versions, a.versions,
           -- Every REFRESH, even a concurrent one, rewrites a materialized view's row of pg_class.
           (SELECT CASE c.relkind WHEN 'm' THEN c.xmin::text
                                  WHEN 'v' THEN (SELECT string_agg(r.xmin::text, ' ') FROM pg_rewrite r WHERE r.ev_class = c.oid)
                                  ELSE '' END
            FROM pg_class c WHERE c.oid = relation),
           concat_ws(' ', own.control, (SELECT xmin FROM pg_namespace WHERE nspname = source.capture))
    FROM (SELECT string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod), attcollation::regcollation),
                            ', ' ORDER BY attname) AS columns,
                 sum(hashtext(concat_ws(' ', attnum, attname, atttypid))) AS numbers,
                 sum(hashtext(attnum || ' ' || xmin))::text AS versions
          FROM pg_attribute WHERE attrelid = relation AND attname = ANY (source.inputs)) a,
         (SELECT coalesce(sum(hashtext(tgname || tgenabled::text)), 0)::text AS enabled,
                 coalesce(sum(hashtext(xmin::text)), 0)::text AS versions
          FROM pg_trigger WHERE tgrelid = relation AND starts_with(tgname, source.trigger_prefix)) t,
         -- Storage has a digest of the sample's tables, and then one of the capture's objects.
         (SELECT concat(sum(o.shape) FILTER (WHERE NOT o.captures), ' ', sum(o.shape) FILTER (WHERE o.captures)) AS storage,
                 -- A table of ours that was rewritten, or a moment in which a writer could not have said
                 -- that it missed a change, calls for a check of the sample against its table.
                 sum(hashtext(o.state)) AS control
          FROM (SELECT o.captures, CASE WHEN o.name = 'halted' THEN c.xmin::text ELSE c.relfilenode::text END AS state,
                       hashtext(concat(o.name, ' ', p.prosrc, c.relpersistence, c.relrowsecurity,
                           (SELECT string_agg(attname, ' ' ORDER BY attname) FROM pg_attribute
                            WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped))) AS shape
                FROM (SELECT *, false AS captures FROM congress.objects_in(('congress_' || source.sample_id)::name)
                      WHERE name IN ('gids', 'rows', 'reserve', 'totals', 'cells')
                      UNION ALL
                      SELECT *, true FROM congress.objects_in(source.capture)
                      WHERE kind = 'F' OR name ~ '^(queue|applied|halted)') o
                LEFT JOIN pg_class c ON o.kind <> 'F' AND c.oid = o.id
                LEFT JOIN pg_proc p ON o.kind = 'F' AND p.oid = o.id) o) own
$$;

-- A digest of the versions of the catalog rows that the checks of a source read. While it stays the
-- same, so do their results, which cost far more. It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.catalog_version(source congress.stored_sources)
RETURNS TABLE (version bigint) LANGUAGE sql STABLE AS $$
    SELECT sum(hashtext(xmin::text))
    FROM (SELECT xmin FROM pg_class WHERE oid = ANY (source.member_oids || source.objects)
          UNION ALL SELECT xmin FROM pg_class
                    WHERE relname = source.followed_name[2]
                      AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = source.followed_name[1])
          UNION ALL SELECT xmin FROM pg_namespace WHERE nspname = source.capture
          UNION ALL SELECT xmin FROM pg_attribute WHERE attrelid = source.relation_oid AND attnum > 0
          UNION ALL SELECT xmin FROM pg_index WHERE indrelid = source.relation_oid
          UNION ALL SELECT xmin FROM pg_rewrite WHERE ev_class = source.relation_oid
          UNION ALL SELECT xmin FROM pg_trigger WHERE tgrelid = ANY (source.member_oids)
          UNION ALL SELECT xmin FROM pg_inherits WHERE inhparent = ANY (source.member_oids)
          UNION ALL SELECT xmin FROM pg_inherits WHERE inhrelid = source.relation_oid
          UNION ALL SELECT xmin FROM pg_proc WHERE oid = ANY (source.functions || source.routines)
          UNION ALL SELECT xmin FROM pg_enum WHERE oid = ANY (source.labels)) AS versions (xmin)
$$;

-- Whether all that a sample depends on is as its last pass recorded it. Every read of a sample asks,
-- so it compares digests and looks no further.
CREATE OR REPLACE FUNCTION congress.unchanged(sample_id integer) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM
    FROM congress.stored_samples s LEFT JOIN congress.stored_sources was ON was.sample_id = s.id
    WHERE s.id = unchanged.sample_id
      AND (s.stale_reason IS NOT NULL OR s.shortage = 'starved' OR s.stalled OR s.unverified OR was.version IS NULL
           OR was.installation <> (TABLE congress.installation)
           OR was.version IS DISTINCT FROM (SELECT version FROM congress.catalog_version(was))
           OR was.halted_oid IS NOT NULL AND 0 IS DISTINCT FROM (
               SELECT pg_sequence_last_value(seqrelid) FROM pg_sequence
               WHERE seqrelid = was.halted_oid AND has_table_privilege(seqrelid, 'SELECT'))
           OR EXISTS (SELECT FROM congress.stored_truncations t
                      WHERE t.capture = was.capture AND t.xact <> ALL (was.truncations) OR t.sample_id = s.id));
    RETURN NOT FOUND;
END
$$;

-- Why the changes to a sample's tables can no longer be followed, or NULL if they can. A fault is
-- mended by fitting the sample to its tables again, and building it with a new capture.
CREATE OR REPLACE FUNCTION congress.capture_fault(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off
SET quote_all_identifiers = off AS $$
DECLARE
    keeper    oid := congress.owner_of(sample_id);
    restored  boolean := EXISTS (SELECT FROM congress.stored_sources s
                                 WHERE s.sample_id = capture_fault.sample_id AND s.installation <> (TABLE congress.installation));
    relations oid[] := CASE WHEN restored THEN congress.restored_relations(sample_id) END;
BEGIN
    RETURN (
        SELECT min(CASE
            WHEN c.oid IS NULL AND was.place = 0 THEN 'its table has been dropped'
            WHEN c.oid IS NULL THEN 'a table that it joins has been dropped'
            WHEN (SELECT oid FROM congress.named_relation(was.followed_name)) <> c.oid
                THEN format('another table has taken the name %I', was.followed_name[2])
            WHEN EXISTS (SELECT FROM (SELECT * FROM congress.objects_in(('congress_' || was.sample_id)::name)
                                      UNION ALL SELECT * FROM congress.objects_in(was.capture)) o
                         WHERE NOT (pg_has_role(o.owner, keeper, 'USAGE') AND pg_has_role(keeper, o.owner, 'USAGE')))
                THEN 'its objects have different owners; "congressd reassign --to ROLE" gives them to one'
            WHEN c.relrowsecurity THEN format('%I is now under row-level security', c.relname)
            WHEN NOT CASE WHEN was.capture IS NULL THEN has_any_column_privilege(keeper, c.oid, 'SELECT')
                          ELSE has_table_privilege(keeper, c.oid, 'SELECT') END
                THEN format('its owner may no longer read %I; "congressd reassign --to ROLE" hands it over', c.relname)
            WHEN now.columns IS DISTINCT FROM was.columns
                THEN format('a column of %I that it uses was renamed, retyped or dropped', c.relname)
            WHEN now.tree <> was.tree OR was.capture IS NOT NULL AND NOT members.capturable OR restored AND members.count <> cardinality(was.member_oids)
                THEN format('the partitions, inheritance or logging of %I changed', c.relname)
            WHEN halted.value = 1 THEN 'its queue passed the backlog limit, so capture stopped'
            WHEN halted.value <> 0 THEN 'a change could not be queued, so capture stopped'
            WHEN now.triggers <> was.triggers
                THEN format('its triggers on %I are missing or disabled', c.relname)
            WHEN now.storage <> was.storage THEN 'one of its own tables or functions was dropped or altered'
            WHEN EXISTS (SELECT FROM congress.stored_samples s, congress.named_relation(ARRAY['congress_' || s.id, 'rows']::name[]) r
                         WHERE s.id = was.sample_id AND s.population > 0 AND s.shortage IS NULL AND pg_relation_size(r.oid) = 0)
                THEN 'its stored rows are gone'
            WHEN restored THEN (
                SELECT format('%I was truncated, or restored without its rows', c.relname)
                WHERE EXISTS (SELECT FROM congress.stored_members m, congress.named_relation(m.name) r
                              WHERE m.sample_id = was.sample_id AND m.place = was.place AND m.filled AND pg_relation_size(r.oid) = 0)
                   OR EXISTS (SELECT FROM congress.stored_truncations t WHERE t.capture = was.capture AND t.xact <> ALL (was.truncations)))
            WHEN now.definitions <> was.definitions
                THEN format('a column of %I, a function or an enum label that it uses was replaced', c.relname)
            WHEN now.wiring <> was.wiring THEN format('its triggers on %I were disabled for a time', c.relname)
            WHEN now.contents <> was.contents THEN format('%I was refreshed or redefined', c.relname)
            -- Either alone is harmless: SET DEFAULT, say, or VACUUM FULL.
            WHEN now.column_versions <> was.column_versions AND EXISTS (
                     SELECT FROM congress.stored_members m JOIN pg_class r ON r.oid = m.relation
                     WHERE m.sample_id = was.sample_id AND m.place = was.place AND m.file <> r.relfilenode)
                THEN format('a column of %I that it uses was altered and the table rewritten', c.relname)
            END)
        FROM congress.stored_sources was
        LEFT JOIN pg_class c ON c.oid = coalesce(relations[was.place + 1], was.relation_oid)
        CROSS JOIN LATERAL congress.fingerprint(was, c.oid) now
        CROSS JOIN LATERAL (SELECT count(*), bool_and(capturable) FROM congress.member_state(c.oid, NULL)) AS members (count, capturable)
        CROSS JOIN LATERAL (
            SELECT CASE WHEN was.capture IS NULL THEN 0 ELSE coalesce(
                (SELECT pg_sequence_last_value(q.oid) FROM congress.named_relation(ARRAY[was.capture, 'halted']) q
                 WHERE q.relkind = 'S' AND has_table_privilege(q.oid, 'SELECT')
                   -- Without these rights no writer could say that it had missed a change.
                   AND has_table_privilege(keeper, q.oid, 'UPDATE') AND has_schema_privilege(keeper, q.relnamespace, 'USAGE')), 2) END
            OFFSET 0) AS halted (value)
        WHERE was.sample_id = capture_fault.sample_id);
END
$$;

-- Why a sample cannot be taken as current, or NULL if it can. It needs no daemon.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF congress.unchanged(sample_id) THEN
        RETURN NULL;
    END IF;
    RETURN (
        SELECT coalesce(
            CASE WHEN NOT EXISTS (SELECT FROM pg_class c WHERE c.oid = s.relation) THEN 'its table has been dropped' END,
            s.stale_reason,
            congress.capture_fault(s.id),
            (SELECT 'its table was truncated' FROM congress.stored_truncations t WHERE t.sample_id = s.id LIMIT 1),
            (SELECT CASE
                 WHEN bool_or(change = 'truncated') AND s.design ->> 'maintenance' = 'manual' THEN 'its table was truncated or rewritten'
                 WHEN bool_or(change = 'truncated') THEN 'its table, or a partition of it, was truncated'
                 WHEN bool_or(change = 'removed') THEN 'a partition or child table was detached or dropped'
                 WHEN bool_or(change = 'rewired') THEN 'a partition was detached, or lacked its triggers, for a time'
                 WHEN count(*) > 0 THEN 'a new partition or child table has yet to be counted' END
             FROM congress.member_changes(s.id)
             -- One that has never held a row changes no answer.
             WHERE change <> 'added' OR pg_relation_size(relation) > 0),
            CASE WHEN s.shortage = 'starved' THEN 'a group has lost all its sampled rows and awaits a top-up'
                 WHEN s.stalled THEN 'its queued changes cannot be applied; its owner sees why in "congressd status"' END)
        FROM congress.located s WHERE s.id = stale_reason.sample_id);
END
$$;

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

-- Every view of a sample calls this once before it reads a row. The views are granted to PUBLIC,
-- so a GRANT or REVOKE on the table takes effect on them at once.
CREATE OR REPLACE FUNCTION congress.guard(sample_id integer, tables_made_in bigint DEFAULT 0) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    seen bigint := (SELECT generation FROM congress.readable WHERE id = sample_id);
    reason text;
    sample text;
    withheld text;
BEGIN
    IF seen IS NULL AND NOT EXISTS (TABLE congress.installation) THEN
        RAISE serialization_failure USING
            MESSAGE = 'congressd was installed or upgraded after this query or its transaction began', HINT = 'Retry the transaction.';
    ELSIF seen IS NULL THEN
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
    IF reason IS NULL THEN
        RETURN true;
    END IF;
    sample := (SELECT quote_ident(name) FROM congress.readable WHERE id = sample_id);
    withheld := congress.withheld_reason(sample_id);
    IF withheld IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('sample %s cannot be read until it is rebuilt: %s', sample, withheld),
            HINT = 'Run "congressd refresh".';
    END IF;
    RAISE WARNING 'sample % is stale: %', sample, reason USING HINT = 'Run "congressd refresh".';
    RETURN true;
END
$$;

-- A view is bound to a table and not to its name. A named view calls this for each table that it
-- joins to a sample, with the {schema, name} that its query meant.
CREATE OR REPLACE FUNCTION congress.guard_name(relation regclass, name name[]) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT oid FROM congress.named_relation(name)) <> relation THEN
        RAISE WARNING 'this named view is stale: it reads %, and another table has taken the name %', relation, quote_ident(name[2])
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
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
    base    bigint := sample_id * 10000000000;
    last    bigint := base + 10000000000;
    gids    bigint[];
    factors float8[];
    placed  float8[];
BEGIN
    SELECT array_agg(gid), array_agg(factor) INTO gids, factors
    FROM (SELECT gid, CASE WHEN sampled > 0 THEN population::float8 / sampled ELSE 'NaN' END
          FROM congress.strata s
          WHERE s.sample_id = scale_factors.sample_id AND gid > base AND gid < last ORDER BY gid) AS stratum (gid, factor);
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
    ANALYZE (SKIP_LOCKED) congress.stored_aux;
END
$$;

-- The schemas of the captures that feed a sample.
CREATE OR REPLACE FUNCTION congress.captures_of(sample_id integer) RETURNS name[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(SELECT DISTINCT s.capture FROM congress.stored_sources s
                 WHERE s.sample_id = captures_of.sample_id AND s.capture IS NOT NULL);
END
$$;

-- The row changes that wait in a sample's queue, and the time of the oldest.
--
-- The queue is read through a view that the sample's owner controls and could make run any code.
-- So it is read only where that owner could already act as the caller, or owns this function.
-- Other callers get the writers' own rough count, and the time of the last refresh.
CREATE OR REPLACE FUNCTION congress.backlog(sample_id integer, OUT backlog bigint, OUT oldest timestamptz)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    lag text := format('congress_%s.lag', sample_id);
    owner oid := congress.owner_of(sample_id);
BEGIN
    IF has_schema_privilege(to_regnamespace('congress_' || sample_id)::oid, 'USAGE') IS NOT TRUE THEN
        RETURN;
    ELSIF to_regclass(lag) IS NULL THEN
        RETURN;
    END IF;
    IF pg_has_role(owner, current_user, 'USAGE')
       OR pg_has_role(owner, (SELECT nspowner FROM pg_namespace WHERE nspname = 'congress'), 'USAGE') THEN
        EXECUTE format('SELECT backlog, %I FROM %s', (
            -- The view of a sample in the first format has only the other column.
            SELECT coalesce(min(attname), 'oldest') FROM pg_attribute WHERE attrelid = to_regclass(lag) AND attname = 'waiting_since'), lag)
        INTO backlog, oldest;
    ELSE
        SELECT sum(nullif(pg_sequence_last_value(q.oid), -1)) INTO backlog
        FROM unnest(congress.captures_of(sample_id)) AS capture, congress.named_relation(ARRAY[capture, 'queued']) q
        WHERE q.relkind = 'S' AND has_table_privilege(q.oid, 'SELECT');
    END IF;
EXCEPTION WHEN insufficient_privilege THEN
    NULL; -- The queue has passed to another role, which the sample's state reports.
END
$$;

-- The statements that leave the schema of a sample or a capture open only as it should be, given the
-- tables whose rows it holds. Its views check their readers, and its sequences are counters, so anyone
-- may select from those. The database's owner may read the rest, in order to dump it, while it may
-- read those tables. The second column is set where a statement takes a right away.
CREATE OR REPLACE FUNCTION congress.grant_repairs(schema name, relations oid[])
RETURNS TABLE (statement text, revokes boolean) LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    WITH dumper AS (
        SELECT d.datdba AS id FROM pg_database d
        WHERE d.datname = current_database() AND (
            SELECT bool_and(coalesce(has_table_privilege(d.datdba, c.oid, 'SELECT') AND NOT c.relrowsecurity
                                     AND has_schema_privilege(d.datdba, c.relnamespace, 'USAGE'), false))
            FROM unnest(relations) AS r (id) LEFT JOIN pg_class c ON c.oid = r.id)
    ), object AS (
        SELECT o.*, CASE o.kind WHEN 'F' THEN 'FUNCTION ' || o.id::regprocedure ELSE o.id::regclass::text END AS target
        FROM congress.objects_in(schema) o
    ), granted AS (
        SELECT o.target, a.grantee, a.privilege_type AS privilege
        FROM object o,
             LATERAL (SELECT o.acl UNION ALL SELECT attacl FROM pg_attribute WHERE o.kind = 'r' AND attrelid = o.id) AS lists (acl),
             aclexplode(lists.acl) a
        WHERE a.grantee <> o.owner
          AND NOT (a.privilege_type = 'SELECT' AND (o.kind IN ('v', 'S') OR a.grantee IN (TABLE dumper)))
        UNION
        SELECT format('SCHEMA %I', schema), a.grantee, a.privilege_type
        FROM pg_namespace n, aclexplode(n.nspacl) a
        WHERE n.nspname = schema AND a.grantee <> n.nspowner AND a.privilege_type = 'CREATE'
    )
    SELECT format('REVOKE %s ON %s FROM %s CASCADE', privilege, target, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END), true
    FROM granted
    UNION ALL
    SELECT format('GRANT SELECT ON %s TO %s', o.target, d.id::regrole), false
    FROM object o, dumper d WHERE o.kind = 'r' AND NOT has_table_privilege(d.id, o.id, 'SELECT')
    UNION ALL
    -- An owner's own rights can be revoked too.
    SELECT format('GRANT ALL ON %s TO %s', o.target, o.owner::regrole), false
    FROM object o
    WHERE o.kind IN ('r', 'S', 'F') AND o.acl IS NOT NULL
      AND NOT ARRAY(SELECT privilege_type FROM aclexplode(o.acl) WHERE grantee = o.owner)
              @> CASE o.kind WHEN 'F' THEN '{EXECUTE}' WHEN 'S' THEN '{SELECT,UPDATE}' ELSE '{SELECT,INSERT,UPDATE,DELETE}'::text[] END
    UNION ALL
    SELECT format('GRANT SELECT ON %s TO PUBLIC', o.target), false
    FROM object o WHERE o.kind = 'S' AND NOT has_table_privilege('public', o.id, 'SELECT')
$$;

-- The statements that take back the rights on the congress schema that no migration gave, as a
-- restore under default privileges does.
CREATE OR REPLACE FUNCTION congress.catalog_repairs() RETURNS SETOF text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT format('REVOKE %s ON %s FROM %s CASCADE', privilege, target, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM (SELECT o.id::regclass::text, a.grantee, a.privilege_type
          FROM congress.objects_in('congress') o JOIN pg_class c ON c.oid = o.id AND o.kind <> 'F', aclexplode(o.acl) a
          WHERE a.grantee <> o.owner AND NOT CASE
              -- See congress.close_catalog.
              WHEN c.relrowsecurity THEN a.privilege_type = 'SELECT'
              WHEN starts_with(o.name, 'stored_') OR o.name = 'located' THEN a.privilege_type = 'SELECT' AND a.grantee = 'pg_database_owner'::regrole
              WHEN o.kind = 'S' THEN a.privilege_type IN ('SELECT', 'USAGE')
              WHEN 'check_option=cascaded' = ANY (c.reloptions) THEN a.privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
              ELSE a.privilege_type = 'SELECT' END
          UNION
          SELECT 'SCHEMA congress', a.grantee, a.privilege_type FROM pg_namespace n, aclexplode(n.nspacl) a
          WHERE n.nspname = 'congress' AND a.grantee <> n.nspowner AND a.privilege_type = 'CREATE') AS granted (target, grantee, privilege)
$$;

-- Takes back stray rights on the catalog, and says whether there were any. Any sample's owner may ask.
--
-- A view made for a sample of the first format reads AuxRel's table itself, and only its owner can
-- change it. So that table stays open, under row-level security, until no such view is left.
CREATE OR REPLACE FUNCTION congress.close_catalog() RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    statement text;
    repaired  boolean := false;
BEGIN
    IF (SELECT relrowsecurity FROM pg_class WHERE oid = 'congress.stored_aux'::regclass) AND NOT EXISTS (
        SELECT FROM pg_depend d
        JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
        JOIN pg_class v ON v.oid = r.ev_class
        WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = 'congress.stored_aux'::regclass
          AND v.relnamespace <> 'congress'::regnamespace AND NOT pg_has_role(v.relowner, current_user, 'USAGE'))
    THEN
        REVOKE ALL ON congress.stored_aux FROM PUBLIC;
        DROP POLICY IF EXISTS readers ON congress.stored_aux;
        ALTER TABLE congress.stored_aux DISABLE ROW LEVEL SECURITY;
    END IF;
    FOR statement IN SELECT congress.catalog_repairs() LOOP
        EXECUTE statement;
        repaired := true;
    END LOOP;
    RETURN repaired;
END
$$;

-- The views that a sample has of its own: the three in its schema, and approx_<name> wherever it is.
-- It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.own_views(sample_id integer, sample_name text)
RETURNS TABLE (id oid, name name, version text) LANGUAGE sql STABLE AS $$
    SELECT v.oid, v.relname, concat(r.xmin, v.reloptions)
    FROM (SELECT id FROM congress.objects_in(('congress_' || sample_id)::name) WHERE name IN ('sample', 'strata', 'lag')
          UNION
          SELECT r.ev_class
          FROM congress.named_relation(ARRAY['congress_' || sample_id, 'rows']::name[]) t
          JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = t.oid AND d.classid = 'pg_rewrite'::regclass
          JOIN pg_rewrite r ON r.oid = d.objid
          JOIN pg_class v ON v.oid = r.ev_class AND v.relname = ('approx_' || sample_name)::name) AS found (id)
    JOIN pg_class v ON v.oid = found.id
    JOIN pg_rewrite r ON r.ev_class = v.oid
$$;

-- What is wrong with a built sample's own objects that a refresh puts right without reading the table.
CREATE OR REPLACE FUNCTION congress.defects(sample_id integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    s       congress.located;
    schema  name := 'congress_' || sample_id;
    names   name[];
    digest  text;
    defects text[];
BEGIN
    SELECT * INTO s FROM congress.located l WHERE l.id = sample_id AND l.generation > 0;
    IF NOT FOUND THEN
        RETURN '{}';
    END IF;
    SELECT array_agg(v.name), sum(hashtext(v.version))::text INTO names, digest FROM congress.own_views(s.id, s.name) v;
    defects := ARRAY(
        SELECT format('its view %s is missing', CASE WHEN starts_with(wanted, 'approx_') THEN quote_ident(wanted) ELSE schema || '.' || wanted END)
        FROM unnest(ARRAY['approx_' || s.name, 'sample', 'strata', CASE WHEN congress.captures_of(s.id) <> '{}' THEN 'lag' END]::name[]) AS wanted
        WHERE wanted <> ALL (coalesce(names, '{}')) AND wanted IS NOT NULL);
    IF defects = '{}' AND NOT s.restored AND digest <> s.views THEN
        defects := ARRAY['one of its views was altered'];
    END IF;
    RETURN defects || ARRAY(
        SELECT format('its table %s.lock is missing', schema)
        WHERE NOT EXISTS (SELECT FROM congress.named_relation(ARRAY[schema, 'lock']))
        UNION ALL
        SELECT format('its named view %I is missing', 'approx_' || v.name)
        FROM congress.stored_views v WHERE v.sample_id = s.id AND congress.locate_view(v) IS NULL
        UNION ALL
        SELECT 'its private tables or functions are open to other roles'
        WHERE EXISTS (SELECT FROM congress.grant_repairs(schema, (s.relation || s.dimensions)::oid[]) WHERE revokes)
           OR EXISTS (SELECT FROM congress.stored_sources was,
                                  congress.grant_repairs(was.capture, ARRAY[(s.relation || s.dimensions)[was.place + 1]::oid])
                      WHERE was.sample_id = s.id AND was.capture <> schema AND revokes)
        UNION ALL
        SELECT 'the private tables of the congress schema are open to other roles' WHERE EXISTS (SELECT FROM congress.catalog_repairs()));
END
$$;

-- The partitions in which a sample sees only what is written through their parent, each with the remedy.
CREATE OR REPLACE FUNCTION congress.unfollowed(sample_id integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(
        SELECT format('writes that name the partition %s itself are not followed', c.oid::regclass) || CASE
            WHEN pg_has_role(owner, c.relowner, 'USAGE') THEN ' until a refresh finds it idle for a moment'
            ELSE format('; write through its parent, or run ALTER TABLE %s OWNER TO %s', c.oid::regclass, owner::regrole) END
        FROM congress.stored_members m, congress.named_relation(m.name) c, congress.owner_of(m.sample_id) AS owner
        WHERE m.sample_id = unfollowed.sample_id AND m.unfollowed_since IS NOT NULL
        ORDER BY m.name);
END
$$;

-- A row for each sample that the current user owns or may read. Backlog and lag are NULL for a
-- manual sample. Only owners see the last error, which can quote a row.
CREATE OR REPLACE VIEW congress.status WITH (security_barrier) AS
SELECT c.name, c.relation::text AS table_name,
       CASE WHEN c.state = 'ready' AND c.stale_reason IS NOT NULL THEN 'stale' ELSE c.state END AS state,
       c.stale_reason,
       c.design ->> 'maintenance' AS maintenance, c.design ->> 'strategy' AS strategy,
       c.design ->> 'layout' AS layout, c.spec ->> 'size' AS size,
       counts.population, counts.sampled, counts.strata, queue.backlog,
       CASE WHEN queue.backlog = 0 THEN interval '0'
            WHEN queue.backlog > 0 THEN greatest(clock_timestamp() - coalesce(queue.oldest, s.refreshed_at), interval '0')
       END AS lag,
       c.built_at, s.refreshed_at, s.scan_time,
       CASE WHEN pg_has_role(c.owner, 'USAGE') THEN s.last_error END AS last_error,
       c.owner, c.generation, c.id, congress.defects(c.id) AS defects, congress.unfollowed(c.id) AS unfollowed
FROM (SELECT * FROM congress.catalog OFFSET 0) c
JOIN congress.stored_samples s ON s.id = c.id
LEFT JOIN LATERAL congress.backlog(c.id) queue ON true
LEFT JOIN LATERAL (
    SELECT coalesce(sum(a.population), 0)::bigint AS population, coalesce(sum(a.sampled), 0)::bigint AS sampled,
           count(*) AS strata
    FROM congress.stored_aux a
    WHERE a.gid BETWEEN c.id * 10000000000 AND c.id * 10000000000 + 9999999999) counts ON true;

INSERT INTO congress.stored_samples (
    id, relation_oid, generation, installation, dimension_oids, name, spec, design, state, stale_reason, scale_down, built_at,
    refreshed_at, last_error, format, population, strata, drift, shortage, scanned_at, scan_time, rest_until, created_at,
    caught_up_at, unverified)
SELECT id,
       -- The OID of a table that was dropped before a dump may be another table's after the restore.
       CASE WHEN restored AND stale_reason IS NOT NULL AND (congress.name_of(relation))[2] <> typed[cardinality(typed)]
            THEN 0 ELSE relation::oid END,
       generation, (TABLE congress.installation), dimensions::oid[], name, spec, design, state, stale_reason, scale_down, built_at,
       refreshed_at, last_error, format, population, strata, drift, shortage, scanned_at, scan_time, rest_until, created_at,
       built_at, restored
FROM congress.old_samples s, parse_ident(s.spec ->> 'table') AS typed,
     LATERAL (SELECT EXISTS (
         SELECT FROM congress.old_sources was
         WHERE was.sample_id = s.id
           AND was.installation <> (SELECT oid || ' ' || xmin FROM pg_type WHERE oid = 'congress.old_sources'::regtype))) AS found (restored);

INSERT INTO congress.stored_sources (
    sample_id, place, relation_oid, installation, followed_name, last_name, table_owner, inputs, capture, trigger_prefix,
    recipe, halted_oid, foreign_key, functions, labels)
SELECT s.id, was.place, source.id, s.installation,
       CASE WHEN was.place > 0 THEN coalesce(source.name, '{"", ""}')
            ELSE ARRAY[coalesce(typed[cardinality(typed) - 1], source.name[1], 'public'), typed[cardinality(typed)]]::name[] END,
       source.name, (SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = source.id), was.inputs,
       CASE WHEN was.halted IS NOT NULL THEN 'congress_' || s.id END,
       CASE WHEN was.halted IS NOT NULL THEN format('congress_%s_%s_', s.id, was.place) END,
       was.recipe, was.halted, was.foreign_key, was.functions, was.labels
FROM congress.old_sources was
JOIN congress.stored_samples s ON s.id = was.sample_id,
parse_ident(s.spec ->> 'table') AS typed,
LATERAL (SELECT id, congress.name_of(id)
         FROM (SELECT CASE was.place WHEN 0 THEN s.relation_oid ELSE was.relation::oid END) AS chosen (id)) AS source (id, name);

INSERT INTO congress.stored_members (sample_id, place, relation, name, holds_rows, version, file)
SELECT s.sample_id, s.place, m.relation, congress.name_of(m.relation), m.holds_rows, m.version, m.file
FROM congress.stored_sources s, congress.member_state(s.relation_oid, s.trigger_prefix) m;

-- The version stays NULL, so each sample gets the full check until its owner's next pass.
UPDATE congress.stored_sources s
SET (columns, tree, triggers, storage, definitions, wiring, column_versions, contents, control) =
        (SELECT * FROM congress.fingerprint(s, s.relation_oid)),
    member_oids = ARRAY(SELECT relation FROM congress.stored_members m WHERE m.sample_id = s.sample_id AND m.place = s.place);

INSERT INTO congress.stored_views (name, sample_id, samples, view_oid, view_name, installation, definition, settings, options, format)
SELECT name, sample_id, samples, relation, congress.name_of(relation), (TABLE congress.installation), definition, settings, options, format
FROM congress.old_views;

DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN SELECT r.statement FROM congress.rebound r LOOP
        EXECUTE statement;
    END LOOP;
END
$$;

DROP TABLE congress.rebound, congress.old_views, congress.old_sources, congress.old_samples;

CREATE POLICY readers ON congress.stored_aux FOR SELECT
USING (sample_id IN (SELECT id FROM congress.samples UNION ALL SELECT id FROM congress.readable));

-- This also takes back whatever the installing role's default privileges handed out.
SELECT congress.close_catalog();

GRANT SELECT ON congress.stored_samples, congress.stored_sources, congress.stored_members, congress.stored_claims,
    congress.stored_views, congress.stored_aux, congress.stored_truncations TO pg_database_owner;
GRANT SELECT, USAGE ON SEQUENCE congress.sample_ids, congress.capture_ids TO PUBLIC;
GRANT SELECT ON congress.installation, congress.aux, congress.readers TO PUBLIC;
GRANT SELECT, INSERT, UPDATE, DELETE ON congress.samples, congress.own_aux, congress.sources, congress.members, congress.claims,
    congress.truncations, congress.views TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA congress TO PUBLIC;
