-- Live maintenance: what it remembers about each sample, and how staleness and lag are seen.

ALTER TABLE congress.samples
    -- The sum of the strata's N, and their number at the last allocation.
    ADD COLUMN population bigint NOT NULL DEFAULT 0,
    ADD COLUMN strata     bigint NOT NULL DEFAULT 0,
    -- Change since the last allocation, scaled so that 1 calls for the next.
    ADD COLUMN drift      float8 NOT NULL DEFAULT 0,
    -- Whether strata await a top-up, and whether any of those has no sampled row at all.
    ADD COLUMN shortage   text CHECK (shortage IN ('short', 'starved')),
    -- The end and the length of the last build or top-up, and the earliest time for another scan.
    ADD COLUMN scanned_at timestamptz,
    ADD COLUMN scan_time  interval NOT NULL DEFAULT '0',
    ADD COLUMN rest_until timestamptz,
    ADD COLUMN created_at timestamptz NOT NULL DEFAULT now();

-- The tables that each sample reads, as they were when it was last known to follow them. Place 0
-- is the sampled table and the others are its dimensions.
CREATE TABLE congress.sources (
    sample_id       integer NOT NULL REFERENCES congress.samples ON DELETE CASCADE,
    place           integer NOT NULL,
    relation        regclass NOT NULL,
    inputs          name[] NOT NULL,
    members         regclass[] NOT NULL, -- it and all its partitions or children; none if manual
    halted          regclass,            -- the sequence that is not 0 once capture has stopped
    recipe          text NOT NULL,       -- a digest of the part of the design that capture was made for
    foreign_key     text,                -- the version of the constraint that vouches for the join
    functions       oid[] NOT NULL DEFAULT '{}',
    labels          oid[] NOT NULL DEFAULT '{}', -- of enums in the key, which priorities are made from
    version         bigint,              -- the result of congress.catalog_version
    -- The results of congress.fingerprint.
    columns         text,
    tree            text,
    triggers        text,
    installation    text,
    definitions     text,
    wiring          text,
    column_versions text,
    files           text,
    PRIMARY KEY (sample_id, place)
);

-- A row for each TRUNCATE that a sample has yet to follow. Writers add them, so there is no unique
-- key to wait on, and the policy reads no table that a writer's snapshot could be too old for.
CREATE TABLE congress.truncations (sample_id integer NOT NULL);
CREATE INDEX ON congress.truncations (sample_id);
ALTER TABLE congress.truncations REPLICA IDENTITY FULL;

ALTER TABLE congress.sources ENABLE ROW LEVEL SECURITY;
CREATE POLICY owners ON congress.sources USING (sample_id IN (SELECT id FROM congress.samples));
ALTER TABLE congress.truncations ENABLE ROW LEVEL SECURITY;
CREATE POLICY owners ON congress.truncations USING (has_schema_privilege(
    to_regnamespace('congress_' || sample_id)::oid, 'CREATE WITH GRANT OPTION'));

-- What the system catalogs say today about one source of a sample. The first three results survive
-- a dump and restore. The others are made of OIDs and transaction IDs, so they also show a change
-- that was undone, but mean something only while installation stays the same.
--
-- It has no SET clause so that the planner can inline it; its callers pin the search_path.
CREATE OR REPLACE FUNCTION congress.fingerprint(source congress.sources)
RETURNS TABLE (columns text, tree text, triggers text, installation text, definitions text, wiring text,
               column_versions text, files text)
LANGUAGE sql STABLE AS $$
    SELECT a.columns, concat_ws(' ', i.children, m.logged, m.has_parent), t.enabled,
           (SELECT oid || ' ' || xmin FROM pg_type WHERE oid = 'congress.sources'::regtype),
           concat_ws(' ', a.numbers,
               (SELECT sum(hashtext(concat(prosrc, prosqlbody))) FROM pg_proc WHERE oid = ANY (source.functions)),
               (SELECT sum(hashtext(oid || ' ' || enumlabel)) FROM pg_enum WHERE oid = ANY (source.labels))),
           concat_ws(' ', i.versions, t.versions), a.versions, m.files
    FROM (SELECT string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod), attcollation::regcollation),
                            ', ' ORDER BY attname) AS columns,
                 sum(hashtext(attnum || ' ' || attname)) AS numbers,
                 sum(hashtext(attnum || ' ' || xmin))::text AS versions
          FROM pg_attribute WHERE attrelid = source.relation AND attname = ANY (source.inputs)) a,
         (SELECT count(*) FILTER (WHERE relpersistence = 'p') AS logged,
                 bool_or(oid = source.relation AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = source.relation)) AS has_parent,
                 sum(hashoid(relfilenode))::text AS files
          FROM pg_class WHERE oid = ANY (source.members::oid[])) m,
         (SELECT count(*) AS children, sum(hashtext(xmin::text)) AS versions
          FROM pg_inherits
          WHERE inhparent = ANY (source.members::oid[]) AND source.members::oid[] @> ARRAY[inhrelid] AND NOT inhdetachpending) i,
         (SELECT coalesce(sum(hashtext(tgname || tgenabled::text)), 0)::text AS enabled,
                 sum(hashtext(xmin::text)) AS versions
          FROM pg_trigger
          WHERE tgrelid = ANY (source.members::oid[])
            AND starts_with(tgname, 'congress_' || source.sample_id || '_' || source.place || '_')) t
$$;

-- A digest of the versions of every catalog row that congress.fingerprint reads. While it stays the
-- same, so does the fingerprint, which costs twice as much. It is inlined, like that function.
CREATE OR REPLACE FUNCTION congress.catalog_version(source congress.sources)
RETURNS TABLE (version bigint) LANGUAGE sql STABLE AS $$
    SELECT sum(hashtext(xmin::text))
    FROM (SELECT xmin FROM pg_class WHERE oid = ANY ((source.members || source.relation)::oid[])
          UNION ALL SELECT xmin FROM pg_attribute WHERE attrelid = source.relation AND attnum > 0
          UNION ALL SELECT xmin FROM pg_trigger WHERE tgrelid = ANY (source.members::oid[])
          UNION ALL SELECT xmin FROM pg_inherits WHERE inhparent = ANY (source.members::oid[])
          UNION ALL SELECT xmin FROM pg_proc WHERE oid = ANY (source.functions)
          UNION ALL SELECT xmin FROM pg_enum WHERE oid = ANY (source.labels)) AS versions (xmin)
$$;

-- Why the changes to a sample's tables can no longer be followed, or NULL if they can. A fault is
-- mended by fitting the sample to its tables again and reinstalling its triggers.
CREATE OR REPLACE FUNCTION congress.capture_fault(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off
SET quote_all_identifiers = off AS $$
BEGIN
    RETURN (
        SELECT min(coalesce(CASE
            WHEN c.oid IS NULL AND was.place = 0 THEN 'its table has been dropped'
            WHEN c.oid IS NULL THEN 'a table that it joins has been dropped'
            WHEN c.relrowsecurity THEN format('%I is now under row-level security', c.relname)
            WHEN now.columns IS DISTINCT FROM was.columns
                THEN format('a column of %I that it uses was renamed, retyped or dropped', c.relname)
            WHEN now.tree <> was.tree
                THEN format('the partitions, inheritance or logging of %I changed', c.relname)
            WHEN now.triggers <> was.triggers
                THEN format('its triggers on %I are missing or disabled', c.relname)
            WHEN halted.value = 1 THEN 'its queue passed the backlog limit, so capture stopped'
            WHEN halted.value <> 0 THEN 'a change could not be queued, so capture stopped'
            WHEN now.installation <> was.installation THEN NULL
            WHEN now.definitions <> was.definitions
                THEN format('a column of %I, a function or an enum label that it uses was replaced', c.relname)
            WHEN now.wiring <> was.wiring
                THEN format('its triggers on %I were disabled, or a partition was detached, for a time', c.relname)
            -- Either alone is harmless: SET DEFAULT, say, or VACUUM FULL.
            WHEN now.column_versions <> was.column_versions AND now.files <> was.files
                THEN format('a column of %I that it uses was altered and the table rewritten', c.relname)
            END,
            -- This comes last, so that it is given only when nothing else is wrong.
            (SELECT 'a new partition or child table has yet to be counted' FROM pg_inherits i
             WHERE i.inhparent = ANY (was.members::oid[]) AND i.inhrelid <> ALL (was.members::oid[]) LIMIT 1)))
        FROM congress.sources was
        CROSS JOIN LATERAL congress.fingerprint(was) now
        LEFT JOIN pg_class c ON c.oid = was.relation
        CROSS JOIN LATERAL (
            SELECT CASE WHEN was.halted IS NULL THEN 0 ELSE coalesce(
                (SELECT pg_sequence_last_value(seqrelid) FROM pg_sequence
                 WHERE seqrelid = was.halted AND has_table_privilege(seqrelid, 'SELECT')), 2) END
            OFFSET 0) AS halted (value)
        WHERE was.sample_id = capture_fault.sample_id);
END
$$;

-- Why a sample cannot be taken as current, or NULL if it can. It needs no daemon. Every read of a
-- sample calls it, so it looks for a fault only once the system catalogs have changed.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM
    FROM congress.samples s LEFT JOIN congress.sources was ON was.sample_id = s.id
    WHERE s.id = stale_reason.sample_id
      AND (s.stale_reason IS NOT NULL OR s.shortage = 'starved' OR was.version IS NULL
           OR was.version IS DISTINCT FROM (SELECT version FROM congress.catalog_version(was))
           OR was.halted IS NOT NULL AND 0 IS DISTINCT FROM (
               SELECT pg_sequence_last_value(seqrelid) FROM pg_sequence
               WHERE seqrelid = was.halted AND has_table_privilege(seqrelid, 'SELECT'))
           OR EXISTS (SELECT FROM congress.truncations t WHERE t.sample_id = stale_reason.sample_id));
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    RETURN (
        SELECT coalesce(
            CASE WHEN NOT EXISTS (SELECT FROM pg_class c WHERE c.oid = s.relation) THEN 'its table has been dropped' END,
            s.stale_reason,
            (SELECT 'its table was truncated' FROM congress.truncations t WHERE t.sample_id = s.id LIMIT 1),
            congress.capture_fault(s.id),
            CASE WHEN s.shortage = 'starved' THEN 'a group has lost all its sampled rows and awaits a top-up' END)
        FROM congress.samples s WHERE s.id = stale_reason.sample_id);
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
    IF owner IS NULL THEN
        RETURN;
    ELSIF NOT has_schema_privilege('congress_' || sample_id, 'USAGE') OR to_regclass(lag) IS NULL THEN
        RETURN;
    END IF;
    IF pg_has_role(owner, current_user, 'USAGE')
       OR pg_has_role(owner, (SELECT nspowner FROM pg_namespace WHERE nspname = 'congress'), 'USAGE') THEN
        EXECUTE 'SELECT backlog, oldest FROM ' || lag INTO backlog, oldest;
    ELSE
        SELECT nullif(pg_sequence_last_value(seqrelid), -1) INTO backlog FROM pg_sequence
        WHERE seqrelid = to_regclass(format('congress_%s.queued', sample_id)) AND has_table_privilege(seqrelid, 'SELECT');
    END IF;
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
       c.owner, c.generation, c.id
FROM (SELECT * FROM congress.catalog OFFSET 0) c
JOIN congress.samples s ON s.id = c.id
LEFT JOIN LATERAL congress.backlog(c.id) queue ON true
LEFT JOIN LATERAL (
    SELECT coalesce(sum(a.population), 0)::bigint AS population, coalesce(sum(a.sampled), 0)::bigint AS sampled,
           count(*) AS strata
    FROM congress.aux a
    WHERE a.gid BETWEEN c.id * 10000000000 AND c.id * 10000000000 + 9999999999) counts ON true;

-- Take back whatever the installing role's default privileges handed out.
DO $$
DECLARE
    grantee text;
BEGIN
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_class c, aclexplode(c.relacl) a
        WHERE c.relnamespace = 'congress'::regnamespace AND a.grantee <> c.relowner
    LOOP
        EXECUTE 'REVOKE ALL ON congress.sources, congress.truncations, congress.status FROM ' || grantee;
    END LOOP;
END
$$;

GRANT SELECT, INSERT, UPDATE, DELETE ON congress.sources, congress.truncations TO PUBLIC;
GRANT SELECT ON congress.status TO PUBLIC;
GRANT EXECUTE ON FUNCTION congress.fingerprint, congress.catalog_version, congress.capture_fault, congress.backlog TO PUBLIC;
