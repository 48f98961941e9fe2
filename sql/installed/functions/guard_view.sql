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
