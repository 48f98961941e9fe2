-- Why a sample cannot be taken as current, or NULL if it can.
CREATE OR REPLACE FUNCTION congress.stale_reason(sample_id integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT CASE WHEN NOT EXISTS (SELECT FROM pg_class c WHERE c.oid = s.relation)
                        THEN 'its table has been dropped' ELSE s.stale_reason END
            FROM congress.samples s WHERE s.id = sample_id);
END
$$;
