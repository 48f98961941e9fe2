-- A digest of the versions of the catalog rows that the checks of a source read. While it stays the
-- same, so do their results, which cost far more. It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.catalog_version(source congress.stored_sources)
RETURNS TABLE (version bigint) LANGUAGE sql STABLE AS $$
    SELECT sum(hashtext(xmin::text))
           + CASE WHEN source.referenced = '{}' THEN 0
                  ELSE coalesce(congress.definitions_digest(source.referenced), 1)
                       + (SELECT count(*) FROM pg_enum WHERE enumtypid = ANY (source.referenced)) END
    FROM (SELECT xmin FROM pg_class WHERE oid = ANY (source.member_oids || source.objects)
          UNION ALL SELECT xmin FROM pg_class
                    WHERE relname = source.followed_name[2]
                      AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = source.followed_name[1])
          UNION ALL SELECT xmin FROM pg_namespace WHERE nspname = source.capture
          UNION ALL SELECT xmin FROM pg_attribute WHERE attrelid = source.relation_oid AND attnum > 0
          UNION ALL SELECT xmin FROM pg_index WHERE indrelid = source.relation_oid
          UNION ALL SELECT xmin FROM pg_rewrite WHERE ev_class = source.relation_oid
          UNION ALL SELECT xmin FROM pg_trigger WHERE tgrelid = ANY (source.member_oids)
          UNION ALL SELECT xmin FROM pg_inherits WHERE inhparent = ANY (source.member_oids)
          UNION ALL SELECT xmin FROM pg_inherits WHERE inhrelid = source.relation_oid
          UNION ALL SELECT xmin FROM pg_proc WHERE oid = ANY (source.functions || source.routines)
          UNION ALL SELECT xmin FROM pg_enum WHERE oid = ANY (source.labels)) AS versions (xmin)
$$;
