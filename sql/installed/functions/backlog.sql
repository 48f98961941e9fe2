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
