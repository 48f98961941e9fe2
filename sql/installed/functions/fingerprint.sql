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
