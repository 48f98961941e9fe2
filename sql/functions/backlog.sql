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
