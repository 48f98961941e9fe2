-- For each source of the sample $1: its capture, the other samples that read it, and its members.
-- Newer partitions come first, as they get most writes, and default partitions last.
SELECT coalesce(s.capture, ''), coalesce(s.trigger_prefix, ''), s.by_statement, s.recipe,
       EXISTS (SELECT FROM congress.named_relation(ARRAY[s.capture, 'change']) c
               JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = '_congress_partial'),
       ARRAY(SELECT DISTINCT r.sample_id FROM congress.readers r WHERE r.capture = s.capture AND r.sample_id <> $1),
       (SELECT jsonb_agg(jsonb_build_object('OID', m.relation::bigint, 'HoldsRows', m.holds_rows, 'Bound', m.bound,
                                            'UnderDefault', m.default_depth IS NOT NULL)
                         ORDER BY m.default_depth DESC NULLS FIRST, m.relation DESC)
        FROM congress.members m WHERE m.sample_id = $1 AND m.place = s.place)
FROM congress.sources s WHERE s.sample_id = $1 ORDER BY s.place
