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
