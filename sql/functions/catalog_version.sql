-- A digest of the versions of every catalog row that congress.fingerprint reads. While it stays the
-- same, so does the fingerprint, which costs twice as much. It is inlined, like that function.
CREATE OR REPLACE FUNCTION congress.catalog_version(source congress.sources)
RETURNS TABLE (version bigint) LANGUAGE sql STABLE AS $$
    SELECT sum(hashtext(xmin::text))
    FROM (SELECT xmin FROM pg_class WHERE oid = ANY ((source.members || source.relation)::oid[])
          UNION ALL SELECT xmin FROM pg_attribute WHERE attrelid = source.relation AND attnum > 0
          UNION ALL SELECT xmin FROM pg_trigger WHERE tgrelid = ANY (source.members::oid[])
          UNION ALL SELECT xmin FROM pg_inherits WHERE inhparent = ANY (source.members::oid[])
          UNION ALL SELECT xmin FROM pg_proc WHERE oid = ANY (source.functions)
          UNION ALL SELECT xmin FROM pg_enum WHERE oid = ANY (source.labels)) AS versions (xmin)
$$;
