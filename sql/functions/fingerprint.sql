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
