-- Every view of a sample calls this once before it reads a row. The views are granted to PUBLIC,
-- so a GRANT or REVOKE on the table takes effect on them at once.
CREATE OR REPLACE FUNCTION congress.guard(sample_id integer, tables_made_in bigint DEFAULT 0) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    seen bigint;
    needed jsonb;
    reason text;
    sample text;
    withheld text;
BEGIN
    SELECT generation, settings INTO seen, needed FROM congress.readable WHERE id = sample_id;
    IF seen IS NULL AND NOT EXISTS (TABLE congress.installation) THEN
        RAISE serialization_failure USING
            MESSAGE = 'congressd was installed or upgraded after this query or its transaction began', HINT = 'Retry the transaction.';
    ELSIF seen IS NULL THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'permission denied for this sample',
            DETAIL = 'A sample is readable only while its table exists, by roles that may select every sampled column and that row-level security does not restrict.',
            HINT = 'Ask for SELECT on the table, or make a sample with fewer --columns.';
    END IF;
    -- Tables made after this snapshot was taken would look empty to it.
    IF seen < tables_made_in THEN
        RAISE serialization_failure USING
            MESSAGE = 'this sample was redefined after the transaction began', HINT = 'Retry the transaction.';
    END IF;
    reason := congress.differing_setting(needed);
    IF reason IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('sample %I cannot be read in this session: %s', (SELECT name FROM congress.readable WHERE id = sample_id), reason),
            HINT = 'SET that value first, or create another sample from a session with your settings.';
    END IF;
    reason := congress.stale_reason(sample_id);
    IF reason IS NULL THEN
        RETURN true;
    END IF;
    sample := (SELECT quote_ident(name) FROM congress.readable WHERE id = sample_id);
    withheld := congress.withheld_reason(sample_id);
    IF withheld IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('sample %s cannot be read until it is rebuilt: %s', sample, withheld),
            HINT = 'Run "congressd refresh".';
    END IF;
    RAISE WARNING 'sample % is stale: %', sample, reason USING HINT = 'Run "congressd refresh".';
    RETURN true;
END
$$;
