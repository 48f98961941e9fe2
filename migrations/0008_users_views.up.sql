-- Named views and the port see through users' views.

-- The {schema, name} and congress.view_version of each view that a named view was made through.
ALTER TABLE congress.stored_views ADD layers jsonb NOT NULL DEFAULT '[]';

-- The named views of the current user's samples.
CREATE OR REPLACE VIEW congress.views WITH (security_barrier, check_option = cascaded) AS
SELECT name, sample_id, samples, coalesce(congress.locate_view(v), 0)::regclass AS relation, definition, settings, options, format,
       view_oid, view_name, installation, tables, layers
FROM congress.stored_views v
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);

-- A digest of all that a named view of some samples takes for granted about a user's view that it
-- was made through: its identity, owner, options, query and columns, and which of its tables are the
-- samples'. It is NULL if there is no such view. It locks neither the view nor its tables.
CREATE OR REPLACE FUNCTION congress.view_version(name name[], samples integer[]) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    sampled oid[] := ARRAY(SELECT unnest(s.relation || s.dimensions) FROM congress.located s WHERE s.id = ANY (samples));
BEGIN
    RETURN (
        SELECT hashtextextended(concat_ws(' ', v.oid, v.relowner, v.reloptions, r.ev_action,
                   ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = v.oid AND attnum > 0 ORDER BY attnum),
                   ARRAY(SELECT DISTINCT refobjid FROM pg_depend
                         WHERE classid = 'pg_rewrite'::regclass AND objid = r.oid
                           AND refclassid = 'pg_class'::regclass AND refobjid = ANY (sampled)
                         ORDER BY 1)), 0)
        FROM congress.named_relation(view_version.name) v
        JOIN pg_rewrite r ON r.ev_class = v.oid AND r.rulename = '_RETURN'
        WHERE v.relkind = 'v');
END
$$;

-- Whether a row that the snapshot shows, given by its xmax, has since been changed by a commit.
CREATE OR REPLACE FUNCTION congress.superseded(row_xmax xid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    oldest bigint := pg_snapshot_xmin(pg_current_snapshot())::text;
    -- Transaction IDs wrap around at 2^32, and those in the half circle ahead are the later ones.
    ahead  bigint := (row_xmax::text::bigint - oldest) & 4294967295;
BEGIN
    IF row_xmax = '0' OR ahead >= 2147483648 THEN
        RETURN false;
    END IF;
    RETURN pg_xact_status((oldest + ahead)::text::xid8) = 'committed';
END
$$;

-- What row_security_active would say of a table to another role.
CREATE OR REPLACE FUNCTION congress.row_security_binds(relation pg_class, role oid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT relation.relrowsecurity OR NOT relation.relforcerowsecurity AND pg_has_role(role, relation.relowner, 'USAGE') THEN
        RETURN false;
    END IF;
    RETURN NOT EXISTS (SELECT FROM pg_roles WHERE oid = role AND (rolsuper OR rolbypassrls));
END
$$;

-- A view reads tables under its owner's row security, so a named view calls this for each table that
-- it joins to a sample. A reader would otherwise get the owner's rows in place of its own.
CREATE OR REPLACE FUNCTION congress.guard_rows(relation regclass, sample_id integer) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (SELECT congress.row_security_binds(t, congress.owner_of(sample_id)) FROM pg_class t WHERE t.oid = relation AND t.relrowsecurity) THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('row-level security restricts %s for the owner of this named view', relation),
            HINT = 'Run the view''s query with "congressd query", or through the port.';
    END IF;
    RETURN true;
END
$$;

-- A named view calls this for each user's view that it was made through, and gets that view's OID.
-- It goes by {schema, name}, since a dependency would keep the application from dropping the view.
-- It checks the rights that PostgreSQL checks below the view; guard_table checks the reader's to it.
CREATE OR REPLACE FUNCTION congress.guard_view(name name[], samples integer[], version bigint) RETURNS regclass
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    shown   text := format('%I.%I', name[1], name[2]);
    seen    record;
    acting  record;
    used    record;
    -- An older snapshot shows the catalogs as they were, while a query gets them as they are.
    lagging boolean := current_setting('transaction_isolation') IN ('repeatable read', 'serializable');
BEGIN
    SELECT v.oid, v.relowner, r.oid AS rule, r.ev_action::text LIKE '%:varattno 0 %' AS whole_rows,
           EXISTS (SELECT FROM pg_options_to_table(v.reloptions)
                   WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END) AS invoker
    INTO seen
    FROM congress.named_relation(guard_view.name) v
    JOIN pg_rewrite r ON r.ev_class = v.oid AND r.rulename = '_RETURN';

    IF lagging THEN
        IF EXISTS (SELECT FROM (SELECT xmax FROM pg_class WHERE oid = seen.oid
                                UNION ALL SELECT xmax FROM pg_rewrite WHERE oid = seen.rule
                                UNION ALL SELECT xmax FROM pg_attribute WHERE attrelid = seen.oid
                                UNION ALL SELECT t.xmax FROM pg_depend d JOIN pg_class t ON t.oid = d.refobjid
                                          WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = seen.rule
                                            AND d.refclassid = 'pg_class'::regclass) AS described (row_xmax)
                   WHERE congress.superseded(row_xmax))
        THEN
            RAISE serialization_failure USING
                MESSAGE = format('the view %s, or a table of it, was altered after the transaction began', shown),
                HINT = 'Retry the transaction.';
        END IF;
    END IF;
    IF congress.view_version(name, samples) IS DISTINCT FROM version THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('this named view is out of date: the view %s, which it was made from, %s', shown,
                             CASE WHEN seen.oid IS NULL THEN 'is gone' ELSE 'has changed' END),
            HINT = 'Run "congressd refresh", which makes it again or says why it cannot.';
    END IF;

    SELECT oid, rolname INTO acting FROM pg_roles
    WHERE rolname = CASE WHEN seen.invoker THEN current_user ELSE pg_get_userbyid(seen.relowner) END;
    FOR used IN
        SELECT t.oid::regclass AS relation,
               has_table_privilege(acting.oid, t.oid, 'SELECT') OR NOT seen.whole_rows AND
                   CASE d.refobjsubid WHEN 0 THEN has_any_column_privilege(acting.oid, t.oid, 'SELECT')
                                      ELSE has_column_privilege(acting.oid, t.oid, d.refobjsubid::smallint, 'SELECT') END AS granted,
               congress.row_security_binds(t, acting.oid) AS restricted
        FROM pg_depend d
        JOIN pg_class t ON t.oid = d.refobjid
        WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = seen.rule AND d.refclassid = 'pg_class'::regclass AND t.oid <> seen.oid
    LOOP
        IF used.granted IS NOT TRUE THEN
            RAISE insufficient_privilege USING
                MESSAGE = format('permission denied for %s, which the view %s reads as role %I', used.relation, shown, acting.rolname),
                HINT = 'Grant that role SELECT on it.';
        ELSIF used.restricted THEN
            RAISE insufficient_privilege USING
                MESSAGE = format('row-level security restricts %s, which the view %s reads as role %I', used.relation, shown, acting.rolname),
                DETAIL = 'A sample stands for all rows of its table.',
                HINT = 'Query that view itself.';
        END IF;
    END LOOP;
    RETURN seen.oid;
END
$$;

-- The names of the views that lead to a sampled table, through any number of layers but no security
-- barrier, and whether one of the given aggregates is called on the way. The port asks before a
-- client's transaction, whatever role that will take, so this must not wait for a lock.
CREATE OR REPLACE FUNCTION congress.views_on_samples(aggregate_names name[]) RETURNS TABLE (name name, aggregates boolean)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET jit = off SET lock_timeout = 1 SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    -- The server records no dependency on its own functions, so only the stored rule shows a call.
    calls text := (SELECT ':aggfnoid (?:' || string_agg(oid::text, '|') || ') '
                   FROM pg_proc WHERE proname = ANY (aggregate_names) AND prokind = 'a');
BEGIN
    RETURN QUERY
    WITH RECURSIVE reached (id, view_name, aggregated) AS (
        SELECT relation::oid, NULL::name, false FROM congress.located
        UNION
        SELECT v.oid, v.relname, below.aggregated OR r.ev_action::text ~ calls
        FROM reached below,
        LATERAL (SELECT DISTINCT objid FROM pg_depend
                 WHERE refclassid = 'pg_class'::regclass AND refobjid = below.id AND classid = 'pg_rewrite'::regclass) AS d,
        LATERAL (SELECT ev_class, ev_action FROM pg_rewrite WHERE oid = d.objid AND rulename = '_RETURN' OFFSET 0) AS r,
        LATERAL (SELECT oid, relname, reloptions FROM pg_class WHERE oid = r.ev_class AND relkind = 'v' OFFSET 0) AS v
        WHERE v.oid <> below.id
          AND NOT EXISTS (SELECT FROM pg_options_to_table(v.reloptions)
                          WHERE CASE option_name WHEN 'security_barrier' THEN option_value::boolean END)
    )
    SELECT view_name, bool_or(aggregated) FROM reached WHERE view_name IS NOT NULL GROUP BY 1;
END
$$;

GRANT EXECUTE ON FUNCTION congress.view_version, congress.superseded, congress.row_security_binds, congress.guard_rows,
    congress.guard_view, congress.views_on_samples TO PUBLIC;
