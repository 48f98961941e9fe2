-- The fields of capture.Health for the sample $1.
SELECT coalesce(congress.capture_fault(l.id), CASE WHEN was.sources = 0 THEN 'its tables were never recorded' END,
                (SELECT 'its table was truncated' FROM congress.truncations t WHERE t.sample_id = l.id LIMIT 1), ''),
       l.restored, l.restored OR l.unverified OR coalesce(was.control_changed, false), coalesce(was.shifted, false),
       (SELECT jsonb_agg(c) FROM congress.member_changes(l.id) c)
FROM congress.samples l,
     LATERAL (SELECT count(*), bool_or(s.control <> now.control), bool_or(s.version IS DISTINCT FROM today.version)
              FROM congress.sources s, congress.catalog_version(s.stored) today, congress.fingerprint(s.stored, s.relation_oid) now
              WHERE s.sample_id = $1) AS was (sources, control_changed, shifted)
WHERE l.id = $1
