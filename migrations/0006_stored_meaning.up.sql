-- Samples notice when the meaning of what they store changes, or differs in a reader's session.

-- The objects that Design.Dependencies names, as congress.definitions_digest takes them.
ALTER TABLE congress.stored_sources ADD referenced oid[] NOT NULL DEFAULT '{}';

-- A digest of the names and definitions of some functions, operators, casts, types, enum labels,
-- collations, text search configurations, views and virtual columns, or NULL if none of them exists.
CREATE OR REPLACE FUNCTION congress.definitions_digest(objects oid[]) RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN (
        SELECT sum(hashtext(concat_ws(' ', id, (SELECT nspname FROM pg_namespace n WHERE n.oid = schema), definition)))
        FROM (SELECT oid, pronamespace,
                     concat_ws(' ', proname, prosrc, probin, prosqlbody, proargdefaults, proconfig, proisstrict, provolatile)
              FROM pg_proc WHERE oid = ANY (objects)
              UNION ALL SELECT oid, oprnamespace, oprname FROM pg_operator WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, NULL FROM pg_cast WHERE oid = ANY (objects)
              UNION ALL SELECT oid, typnamespace, typname FROM pg_type WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, enumlabel FROM pg_enum WHERE oid = ANY (objects)
              UNION ALL SELECT oid, cfgnamespace, cfgname FROM pg_ts_config WHERE oid = ANY (objects)
              UNION ALL SELECT mapcfg, NULL, concat_ws(' ', maptokentype, mapseqno, mapdict) FROM pg_ts_config_map WHERE mapcfg = ANY (objects)
              UNION ALL SELECT oid, relnamespace, relname FROM pg_class WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, xmin::text FROM pg_rewrite WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, adbin::text FROM pg_attrdef WHERE oid = ANY (objects)
              UNION ALL
              -- The default collation's version is the database's, from PostgreSQL 15.
              SELECT oid, collnamespace, concat_ws(' ', collname, collversion, (
                         SELECT to_jsonb(d) ->> 'datcollversion' FROM pg_database d WHERE collprovider = 'd' AND datname = current_database()))
              FROM pg_collation WHERE oid = ANY (objects)) AS object (id, schema, definition));
END
$$;

-- Why a sample whose values hold under the given settings is not for this session, or NULL if it is.
CREATE OR REPLACE FUNCTION congress.differing_setting(settings jsonb) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    utc CONSTANT text := '^(Etc/)?(UTC|UCT|Universal|Zulu)$';
BEGIN
    RETURN (
        SELECT format('its values are those under %s = %L, and this session has %L', name, stored, own)
        FROM jsonb_each_text(settings) AS setting (name, stored), coalesce(current_setting(name, true), '') AS own
        WHERE own <> stored AND NOT CASE name
            WHEN 'TimeZone' THEN own ~ utc AND stored ~ utc
            -- Every value above 0 prints the shortest text that reads back the same.
            WHEN 'extra_float_digits' THEN own ~ '^[1-3]$' AND stored ~ '^[1-3]$'
            ELSE false END
        LIMIT 1);
END
$$;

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

-- A digest of the versions of the catalog rows that the checks of a source read. While it stays the
-- same, so do their results, which cost far more. It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.catalog_version(source congress.stored_sources)
RETURNS TABLE (version bigint) LANGUAGE sql STABLE AS $$
    SELECT sum(hashtext(xmin::text))
           + CASE WHEN source.referenced = '{}' THEN 0
                  ELSE coalesce(congress.definitions_digest(source.referenced), 1)
                       + (SELECT count(*) FROM pg_enum WHERE enumtypid = ANY (source.referenced)) END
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
    design    jsonb := (SELECT s.design FROM congress.stored_samples s WHERE s.id = sample_id);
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
            WHEN lost.reason IS NOT NULL THEN lost.reason
            WHEN restored THEN (
                SELECT format('%I was truncated, or restored without its rows', c.relname)
                WHERE EXISTS (SELECT FROM congress.stored_members m, congress.named_relation(m.name) r
                              WHERE m.sample_id = was.sample_id AND m.place = was.place AND m.filled AND pg_relation_size(r.oid) = 0)
                   OR EXISTS (SELECT FROM congress.stored_truncations t WHERE t.capture = was.capture AND t.xact <> ALL (was.truncations)))
            WHEN now.definitions <> was.definitions
                THEN format('a column of %I, or a function, operator, enum label, collation or view that it uses, was replaced', c.relname)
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
        CROSS JOIN LATERAL congress.lost_constraint(design, was.place, c.oid) AS lost (reason)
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
               (SELECT sum(hashtext(oid || ' ' || enumlabel)) FROM pg_enum WHERE oid = ANY (source.labels)),
               CASE WHEN source.referenced <> '{}' THEN congress.definitions_digest(source.referenced) END),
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

-- The sources of the current user's samples.
CREATE OR REPLACE VIEW congress.sources WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation_oid::regclass AS relation, inputs, member_oids::regclass[] AS members, halted_oid::regclass AS halted,
       recipe, foreign_key, functions, labels, version, columns, tree, triggers, installation, definitions, wiring, column_versions, files,
       relation_oid, member_oids, halted_oid, followed_name, last_name, table_owner, capture, trigger_prefix, by_statement, truncations,
       objects, routines, storage, contents, control, s AS stored, referenced
FROM congress.stored_sources s
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- The samples that the current user may read. The error aggregates ask once for each group, so
-- the usual case is settled without a function call.
CREATE OR REPLACE VIEW congress.readable WITH (security_barrier) AS
SELECT s.id, s.generation, s.name, s.caught_up_at, s.unfollowed_since, s.design -> 'settings' AS settings
FROM congress.stored_samples s
WHERE CASE WHEN s.installation = (TABLE congress.installation) THEN
               s.dimension_oids = '{}' AND has_table_privilege(s.relation_oid, 'SELECT') AND NOT row_security_active(s.relation_oid)
               AND has_schema_privilege((pg_identify_object_as_address('pg_class'::regclass, s.relation_oid, 0)).object_names[1], 'USAGE')
               OR congress.may_read(s.relation_oid, s.dimension_oids, s.design)
           ELSE congress.may_read((congress.restored_relations(s.id))[1], (congress.restored_relations(s.id))[2:], s.design) END;

-- The samples that the current user owns or may read. One whose values would be others under this
-- session's settings has a stale_reason here, though it needs no rebuild.
CREATE OR REPLACE VIEW congress.catalog WITH (security_barrier) AS
SELECT s.id, s.name, pg_get_userbyid(o.owner) AS owner, s.relation, s.dimensions, s.spec, s.design,
       s.state, coalesce(congress.stale_reason(s.id), congress.differing_setting(s.design -> 'settings')) AS stale_reason,
       s.generation, s.built_at, s.format,
       r.id IS NOT NULL AS readable,
       -- Anyone can store a made-up sample of any table, so only these may answer queries.
       coalesce(pg_get_userbyid(o.owner) = current_user OR pg_has_role(o.owner, c.relowner, 'USAGE'), false) AS trusted
FROM congress.located s
CROSS JOIN LATERAL congress.owner_of(s.id) AS o (owner)
LEFT JOIN congress.readable r ON r.id = s.id
LEFT JOIN pg_class c ON c.oid = s.relation
WHERE r.id IS NOT NULL OR pg_has_role(o.owner, 'USAGE');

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
FROM (SELECT id, name, owner, relation, spec, design, state, congress.stale_reason(id) AS stale_reason, generation, built_at
      FROM congress.catalog OFFSET 0) c
JOIN congress.stored_samples s ON s.id = c.id
LEFT JOIN LATERAL congress.backlog(c.id) queue ON true
LEFT JOIN LATERAL (
    SELECT coalesce(sum(a.population), 0)::bigint AS population, coalesce(sum(a.sampled), 0)::bigint AS sampled,
           count(*) AS strata
    FROM congress.stored_aux a
    WHERE a.gid BETWEEN c.id * 10000000000 AND c.id * 10000000000 + 9999999999) counts ON true;

-- Every view of a sample calls this once before it reads a row. The views are granted to PUBLIC,
-- so a GRANT or REVOKE on the table takes effect on them at once.
CREATE OR REPLACE FUNCTION congress.guard(sample_id integer, tables_made_in bigint DEFAULT 0) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    seen bigint;
    needed jsonb;
    reason text;
    sample text;
    withheld text;
BEGIN
    SELECT generation, settings INTO seen, needed FROM congress.readable WHERE id = sample_id;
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
    reason := congress.differing_setting(needed);
    IF reason IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('sample %I cannot be read in this session: %s', (SELECT name FROM congress.readable WHERE id = sample_id), reason),
            HINT = 'SET that value first, or create another sample from a session with your settings.';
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

GRANT EXECUTE ON FUNCTION congress.definitions_digest, congress.differing_setting, congress.lost_constraint TO PUBLIC;

-- Older samples may hold rounded totals, and have no record of the settings and objects that their
-- values depend on. Those that could be affected are rebuilt, which makes that record.
WITH RECURSIVE below (sample_id, relation) AS (
    SELECT id, relation::oid FROM congress.located
    UNION
    SELECT below.sample_id, next.relation
    FROM below, LATERAL (
        SELECT d.refobjid
        FROM pg_class v
        JOIN pg_rewrite r ON r.ev_class = v.oid
        JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
        WHERE v.oid = below.relation AND v.relkind = 'v'
        UNION ALL
        SELECT inhrelid FROM pg_inherits WHERE inhparent = below.relation) AS next (relation)
), computed AS (
    SELECT below.sample_id
    FROM below
    JOIN congress.located s ON s.id = below.sample_id
    JOIN pg_class c ON c.oid = below.relation
    LEFT JOIN pg_rewrite r ON r.ev_class = c.oid AND r.ev_type = '1' AND c.relkind = 'v'
    WHERE c.relkind = 'v' AND c.oid <> s.relation
       OR r.ev_action::text ~ E'\\{(COERCEVIAIO|SQLVALUEFUNCTION|ROWCOMPAREEXPR|XMLEXPR|JSON\\w+|TABLEFUNC) '
       OR EXISTS (SELECT FROM regexp_matches(r.ev_action::text, E':(?:funcid|opfuncid|aggfnoid|winfnoid|startInRangeFunc|endInRangeFunc) (\\d+)', 'g') AS call (id)
                  JOIN pg_proc p ON p.oid = call.id[1]::oid
                  WHERE p.provolatile <> 'i' OR p.oid >= 16384 OR p.proname ~ 'out$|^jsonb_object_agg')
       OR EXISTS (SELECT FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attgenerated = 'v')
       OR EXISTS (SELECT FROM pg_foreign_table t
                  JOIN pg_foreign_server server ON server.oid = t.ftserver
                  JOIN pg_foreign_data_wrapper w ON w.oid = server.srvfdw
                  JOIN pg_proc handler ON handler.oid = w.fdwhandler
                  WHERE t.ftrelid = c.oid AND handler.proname <> 'postgres_fdw_handler')
), expressions AS (
    -- An expression names a user's object with its schema.
    SELECT s.id AS sample_id
    FROM congress.stored_samples s, jsonb_path_query(s.design, '$.groups[*].sql') AS g (sql)
    WHERE g.sql #>> '{}' ~ E'[[:alpha:]_"]\\w*\\.[[:alpha:]_"]|OPERATOR\\(| COLLATE '
       OR g.sql #>> '{}' ~ E'\\)::(text|character)'
          AND EXISTS (SELECT FROM jsonb_array_elements(s.design -> 'columns') AS c (item)
                      WHERE item #>> '{type,sql}' ~ '^(real|double|bytea|interval|point)' AND strpos(g.sql #>> '{}', item ->> 'name') > 0)
    UNION ALL
    SELECT s.id
    FROM congress.stored_samples s, jsonb_path_query(s.design, '$.measures[*].sql') AS m (sql)
    WHERE m.sql #>> '{}' ~ E'[[:alpha:]_"]\\w*\\.[[:alpha:]_"]|OPERATOR\\(| COLLATE '
), outdated (sample_id, reason) AS (
    SELECT id, 'an earlier release rounded its totals of floats' FROM congress.stored_samples
    WHERE jsonb_path_exists(design, '$.measures[*].type.sql ? (@ == "real" || @ == "double precision")')
    UNION ALL
    SELECT sample_id, 'an earlier release did not record what its values depend on' FROM (TABLE computed UNION TABLE expressions) AS unrecorded
)
UPDATE congress.stored_samples s SET state = 'stale', stale_reason = outdated.reason
FROM outdated
WHERE s.id = outdated.sample_id AND s.state <> 'building' AND s.stale_reason IS NULL;
