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
