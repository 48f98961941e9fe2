-- Every view of a sample calls this once before it reads a row. The views are granted to PUBLIC,
-- so a GRANT or REVOKE on the table takes effect on them at once.
CREATE OR REPLACE FUNCTION congress.guard(sample_id integer) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    reason text;
BEGIN
    IF NOT EXISTS (SELECT FROM congress.readable WHERE id = sample_id) THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'permission denied for this sample',
            DETAIL = 'A sample is readable only while its table exists, by roles that may select every sampled column and that row-level security does not restrict.',
            HINT = 'Ask for SELECT on the table, or make a sample with fewer --columns.';
    END IF;
    reason := congress.stale_reason(sample_id);
    IF reason IS NOT NULL THEN
        RAISE WARNING 'sample % is stale: %', (SELECT quote_ident(name) FROM congress.catalog WHERE id = sample_id), reason
            USING HINT = 'Run "congressd refresh".';
    END IF;
    RETURN true;
END
$$;
