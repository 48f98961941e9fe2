-- Unit samples have views and tables of their own, which are watched like the others. The error aggregates refuse their rows.

-- The views that a sample has of its own: those in its schema, and approx_<name> and
-- approx_<name>_by_<unit> wherever they are.
-- It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.own_views(sample_id integer, sample_name text)
RETURNS TABLE (id oid, name name, version text) LANGUAGE sql STABLE AS $$
    SELECT v.oid, v.relname, concat(r.xmin, v.reloptions)
    FROM (SELECT id FROM congress.objects_in(('congress_' || sample_id)::name)
          WHERE name IN ('sample', 'strata', 'lag', 'wide_sample', 'wide_strata') OR starts_with(name, 'totals_') OR starts_with(name, 'units_')
          UNION
          SELECT r.ev_class
          FROM congress.objects_in(('congress_' || sample_id)::name) t
          JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = t.id AND d.classid = 'pg_rewrite'::regclass
          JOIN pg_rewrite r ON r.oid = d.objid
          JOIN pg_class v ON v.oid = r.ev_class
          WHERE t.name = 'rows' AND v.relname = ('approx_' || sample_name)::name
             OR starts_with(t.name, 'unit_') AND starts_with(v.relname, ('approx_' || sample_name || '_by_')::name)) AS found (id)
    JOIN pg_class v ON v.oid = found.id
    JOIN pg_rewrite r ON r.ev_class = v.oid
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
                      WHERE name IN ('gids', 'rows', 'reserve', 'totals', 'cells', 'sets') OR starts_with(name, 'set_') OR starts_with(name, 'unit_')
                      UNION ALL
                      SELECT *, true FROM congress.objects_in(source.capture)
                      WHERE kind = 'F' OR name ~ '^(queue|applied|halted)') o
                LEFT JOIN pg_class c ON o.kind <> 'F' AND c.oid = o.id
                LEFT JOIN pg_proc p ON o.kind = 'F' AND p.oid = o.id) o) own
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
        FROM unnest(ARRAY['approx_' || s.name, 'sample', 'strata', CASE WHEN congress.captures_of(s.id) <> '{}' THEN 'lag' END]::name[]
                    || CASE WHEN s.design -> 'tiered' = 'true' THEN '{wide_sample, wide_strata}'::name[] END
                    || ARRAY(SELECT ('totals_' || kept.number)::name
                             FROM jsonb_to_recordset(s.design -> 'sets') AS kept (number integer, retired text)
                             WHERE kept.retired IS NULL)
                    || ARRAY(SELECT unnest(ARRAY['approx_' || s.name || '_by_' || unit.name, 'units_' || number, 'units_' || number || '_tails'])::name
                             FROM jsonb_to_recordset(s.design -> 'units') AS unit (number integer, name text))) AS wanted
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

-- A digest of the names and definitions of some functions, operators, casts, types, enum labels,
-- composite types' fields, collations, text search configurations, views and virtual columns, or NULL if none of them exists.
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
              UNION ALL SELECT c.oid, NULL, attnum || ' ' || attname FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
                        WHERE c.oid = ANY (objects) AND c.relkind = 'c'
              UNION ALL SELECT oid, NULL, xmin::text FROM pg_rewrite WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, adbin::text FROM pg_attrdef WHERE oid = ANY (objects)
              UNION ALL
              -- The default collation's version is the database's, from PostgreSQL 15.
              SELECT oid, collnamespace, concat_ws(' ', collname, collversion, (
                         SELECT to_jsonb(d) ->> 'datcollversion' FROM pg_database d WHERE collprovider = 'd' AND datname = current_database()))
              FROM pg_collation WHERE oid = ANY (objects)) AS object (id, schema, definition));
END
$$;

-- {N, n} for each of an ascending list of distinct GIDs. It relies on its caller's search_path.
CREATE OR REPLACE FUNCTION congress.stratum_sizes(gids bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    strata integer := cardinality(gids);
    low    bigint  := gids[1];
    high   bigint  := gids[strata];
    sample integer := low / 10000000000;
    sizes  bigint[];
BEGIN
    -- -1 is the _gid of a unit sample's view. Its _unit is a hash of 62 bits, and so nearly always far from every GID.
    IF low = -1 OR greatest(-(low / 10000000000), high / 10000000000) BETWEEN 1000000 AND (1::bigint << 62) / 10000000000
       AND NOT EXISTS (SELECT FROM congress.strata WHERE sample_id = high / 10000000000 AND gid = high)
    THEN
        RAISE invalid_parameter_value USING
            MESSAGE = 'the error aggregates do not take the rows of a unit sample',
            DETAIL = 'Their formulas are for rows that were drawn one by one. The rows of a unit are kept together, so the error would be too small.',
            HINT = 'Run the query on the table through "congressd query" or the port, which give errors that follow the units. Or sum each _unit first, '
                   'as y, and take 1.96 * sqrt(sum(y * y * _sf * (_sf - 1))).';
    END IF;
    -- A group's strata are often neighbours, and one range costs less than a probe for each.
    IF low > 0 AND high - low = strata - 1 THEN
        sizes := ARRAY(SELECT ARRAY[population, sampled] FROM congress.strata
                       WHERE sample_id = sample AND gid BETWEEN low AND high ORDER BY gid);
    ELSE
        LOOP
            sizes := sizes || ARRAY(SELECT ARRAY[population, sampled] FROM congress.strata
                                    WHERE sample_id = sample AND gid = ANY (gids) ORDER BY gid);
            EXIT WHEN sample = high / 10000000000;
            sample := (SELECT min(gid / 10000000000) FROM unnest(gids) AS gid WHERE gid / 10000000000 > sample);
        END LOOP;
    END IF;
    IF cardinality(sizes) <> 2 * strata THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('%s is not the GID of a stratum that this role may read',
                (SELECT min(gid) FROM (SELECT unnest(gids) EXCEPT SELECT gid FROM congress.strata) AS unknown (gid))),
            DETAIL = 'A GID holds only while its stratum exists, and for roles that may read the sample.',
            HINT = 'Pass the _gid column of an approx_ view, after the value: congress.sum_error((delay, _gid)).';
    END IF;
    RETURN sizes;
END
$$;
