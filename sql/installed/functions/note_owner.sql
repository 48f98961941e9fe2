-- Keeps last_owner out of the writer's hands: a role that could name another there could make that
-- one maintain a design of its choosing.
CREATE OR REPLACE FUNCTION congress.note_owner() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    NEW.last_owner := (SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = ('congress_' || NEW.id)::name);
    IF NEW.last_owner IS NULL AND NEW.id = OLD.id THEN
        NEW.last_owner := OLD.last_owner;
    END IF;
    RETURN NEW;
END
$$;
