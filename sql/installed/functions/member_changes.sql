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
