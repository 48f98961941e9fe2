-- PostgreSQL fills a trigger's transition tables even while the trigger is disabled, and they count
-- against temp_file_limit. So a stopped capture's statement triggers are replaced by ones without.
CREATE FUNCTION {{.Object "on_nothing"}}() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';

CREATE FUNCTION {{.Object "disarm"}}(relation regclass) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    event text;
BEGIN
    FOREACH event IN ARRAY '{insert, update, delete}'::text[] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER %I AFTER %s ON %s EXECUTE FUNCTION {{.Object "on_nothing"}}()',
                       {{literal .Prefix}} || event, event, relation);
    END LOOP;
END
$$;

-- With no daemon running, only a writer can do that. It takes a lock that holds other writers back,
-- so it is done as the last act of a commit, and only if the lock is free. It is not done at all
-- where something else could follow it: a deferred constraint, or the wait of a prepared transaction.
CREATE TABLE {{.Object "armed"}} (relation oid NOT NULL);
ALTER TABLE {{.Object "armed"}} REPLICA IDENTITY FULL;

CREATE FUNCTION {{.Object "plan_disarming"}}(relation oid) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('congressd.disarming', true) = 'on' OR current_setting('max_prepared_transactions') <> '0' THEN
        RETURN;
    END IF;
    PERFORM set_config('congressd.disarming', 'on', true);
    INSERT INTO {{.Object "armed"}}
    SELECT relation WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgdeferrable AND tgname <> 'congress_disarm');
END
$$;

CREATE FUNCTION {{.Object "on_commit"}}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM {{.Object "armed"}} WHERE relation = NEW.relation;
    -- SET CONSTRAINTS can bring it on before the commit.
    IF pg_trigger_depth() = 1 AND current_query() !~* E'\\mconstraints\\M' THEN
        EXECUTE format('LOCK TABLE ONLY %s IN SHARE ROW EXCLUSIVE MODE NOWAIT', NEW.relation::regclass);
        PERFORM {{.Object "disarm"}}(NEW.relation);
    END IF;
    RETURN NULL;
EXCEPTION WHEN OTHERS THEN
    RETURN NULL;
END
$$;

CREATE CONSTRAINT TRIGGER congress_disarm AFTER INSERT ON {{.Object "armed"}} DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION {{.Object "on_commit"}}();
