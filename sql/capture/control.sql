{{- /* What all the sources of a sample share. */ -}}
-- Two sequences serve as variables that take no row lock and need no snapshot. Writers never call
-- nextval on them, which would change what lastval() tells the application.
--
-- queued is roughly the backlog in rows, or -1 to skip capture. Writers race to set it, so it is
-- only a hint: none skips a change before halted is set.
-- halted is 0 while every change is queued. Writers only ever set it, to 1 at the backlog limit or
-- to 2 after an error. No rollback undoes that, as others may have skipped their changes since.
CREATE SEQUENCE IF NOT EXISTS {{.Queued}} MINVALUE -1;
CREATE SEQUENCE IF NOT EXISTS {{.Halted}} MINVALUE 0;

CREATE OR REPLACE FUNCTION {{.Object "halt"}}(cause integer) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF pg_sequence_last_value({{literal .Halted}}) = 0 THEN
        PERFORM setval({{literal .Halted}}, cause);
    END IF;
    PERFORM setval({{literal .Queued}}, -1);
EXCEPTION WHEN undefined_table THEN
    NULL; -- A sample that has lost halted counts as stale.
END
$$;

-- Counts rows into the backlog, and says whether to queue them. Only the first writer after a
-- drain rings the doorbell, because commits that notify share one lock. None does where it could
-- fail: a transaction that has notified cannot be prepared, nor commit into a full queue.
CREATE OR REPLACE FUNCTION {{.Object "admit"}}(size integer) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    backlog bigint := pg_sequence_last_value({{literal .Queued}});
BEGIN
    IF backlog < 0 THEN
        RETURN false;
    ELSIF backlog + size > {{.Cap}} THEN
        PERFORM {{.Object "halt"}}(1);
        RETURN false;
    END IF;
    PERFORM setval({{literal .Queued}}, backlog + size);
    IF backlog = 0 AND current_setting('max_prepared_transactions') = '0' AND pg_notification_queue_usage() < 0.5 THEN
        PERFORM pg_notify({{literal .Channel}}, '');
    END IF;
    RETURN true;
END
$$;

CREATE OR REPLACE FUNCTION {{.Object "on_truncate"}}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF {{.Object "admit"}}({{.Stride}}) THEN
        INSERT INTO congress.truncations VALUES ({{.ID}});
    END IF;
    RETURN NULL;
EXCEPTION WHEN OTHERS THEN
    PERFORM {{.Object "halt"}}(2);
    RETURN NULL;
END
$$;
