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
