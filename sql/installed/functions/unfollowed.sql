-- The partitions in which a sample sees only what is written through their parent, each with the remedy.
CREATE OR REPLACE FUNCTION congress.unfollowed(sample_id integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(
        SELECT format('writes that name the partition %s itself are not followed', c.oid::regclass) || CASE
            WHEN pg_has_role(owner, c.relowner, 'USAGE') THEN ' until a refresh finds it idle for a moment'
            ELSE format('; write through its parent, or run ALTER TABLE %s OWNER TO %s', c.oid::regclass, owner::regrole) END
        FROM congress.stored_members m, congress.named_relation(m.name) c, congress.owner_of(m.sample_id) AS owner
        WHERE m.sample_id = unfollowed.sample_id AND m.unfollowed_since IS NOT NULL
        ORDER BY m.name);
END
$$;
