{{- /* The functions that a capture's triggers share. */ -}}
CREATE FUNCTION {{.Object "halt"}}(cause integer, relation oid) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF pg_sequence_last_value({{literal .Halted}}) = 0 THEN
        PERFORM setval({{literal .Halted}}, cause);
    END IF;
    BEGIN
        IF pg_sequence_last_value({{literal .Queued}}) >= 0 THEN
            PERFORM setval({{literal .Queued}}, -1);
        END IF;
        {{- if .ByStatement}}
        PERFORM {{.Object "plan_disarming"}}(relation);
        {{- end}}
    EXCEPTION WHEN OTHERS THEN
        NULL; -- It must not undo or hide what came before.
    END;
END
$$;

-- Counts rows into the backlog, and says whether to queue them. Only the first writer after a
-- drain sends a NOTIFY, because commits that notify share one lock. None does where it could
-- fail: a transaction that has notified cannot be prepared, nor commit into a full queue.
CREATE FUNCTION {{.Object "admit"}}(size integer, relation oid) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    backlog bigint := pg_sequence_last_value({{literal .Queued}});
BEGIN
    IF backlog IS NULL OR backlog < 0 THEN
        RETURN false;
    ELSIF backlog + size > {{.Cap}} THEN
        PERFORM {{.Object "halt"}}(1, relation);
        RETURN false;
    -- The queue's owner must not receive rows that it could not read.
    ELSIF ({{template "readable" "relation"}} OR {{template "readable" "pg_partition_root(relation)"}}) IS NOT TRUE THEN
        PERFORM {{.Object "halt"}}(2, relation);
        RETURN false;
    END IF;
    PERFORM setval({{literal .Queued}}, backlog + size);
    IF backlog = 0 AND current_setting('max_prepared_transactions') = '0' AND pg_notification_queue_usage() < 0.5 THEN
        PERFORM pg_notify({{literal .Channel}}, '');
    END IF;
    RETURN true;
END
$$;

-- An INSERT inside an exception block spends a subtransaction ID, and a writer that spends more than
-- 64 slows the whole server. So the triggers insert unprotected, once they know that they can: this
-- tries it and rolls back, and raises an error if the queue takes no entry. Two alike find a unique index.
CREATE FUNCTION {{.Object "try_queue"}}() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO {{.Queue}} (xact, queued_at, size, member, one_removed, one_added, removed, added, packed_removed, packed_added, partial)
    SELECT pg_current_xact_id(), now(), 1, NULL::oid, one, one, many, many, many, many, NULL::boolean
    FROM (SELECT NULL::{{.Change}}, NULL::{{.Change}}[]) AS nothing (one, many), generate_series(1, 2);
    IF NOT FOUND THEN
        RAISE 'the queue dropped an entry';
    END IF;
    RAISE SQLSTATE 'CGTRY';
EXCEPTION WHEN SQLSTATE 'CGTRY' THEN
    RETURN true;
END
$$;

-- It is declared immutable so that it runs when a trigger's statement is planned, and costs nothing
-- afterwards. A statement that names the queue is planned again after any change to the queue.
CREATE FUNCTION {{.Object "accepts"}}(queue regclass) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    accepted boolean;
BEGIN
    EXECUTE 'SELECT {{.Object "try_queue"}}()' INTO accepted;
    RETURN accepted;
END
$$;

CREATE FUNCTION {{.Object "on_truncate"}}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    BEGIN
        IF {{.Object "admit"}}({{.Stride}}, TG_RELID) THEN
            INSERT INTO congress.truncations (capture, member) VALUES ({{literal .Schema}}, TG_RELID);
        END IF;
    EXCEPTION WHEN OTHERS THEN
        {{template "halt" .}}
    END;
    RETURN NULL;
END
$$;
{{- if .ByStatement}}

-- Only a function can hand a cursor's rows to a query.
CREATE FUNCTION {{.Object "next_rows"}}(_rows refcursor, _count integer) RETURNS SETOF {{.Change}} LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format('FETCH %s FROM %I', _count, _rows);
END
$$;

{{template "disarm.sql" .}}
{{- end}}

{{- define "readable"}}has_table_privilege({{.}}, 'SELECT') AND NOT row_security_active({{.}}){{end}}

{{- define "halt" -}}
BEGIN
            PERFORM {{.Object "halt"}}(2, TG_RELID);
        EXCEPTION WHEN OTHERS THEN
            NULL; -- A sample whose capture has lost its parts counts as stale.
        END;
{{- end}}

{{- define "unusual" -}}
{{/* True when a NOTIFY is due, once capture has stopped or should, and for the one call in
Stride that counts for the others. The clock picks that call, as random() would disturb a seeded session. */ -}}
(pg_sequence_last_value({{literal .Queued}}) > 0 AND interval_hash(clock_timestamp() - 'epoch'::timestamptz) % {{.Stride}} <> 0
                AND {{template "readable" "TG_RELID"}}) IS NOT TRUE
{{- end}}
