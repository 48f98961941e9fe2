SELECT coalesce(bool_and(split_part(s.storage, ' ', 1) = split_part(now.storage, ' ', 1)), false)
FROM congress.sources s, congress.fingerprint(s.stored, s.relation_oid) now
WHERE s.sample_id = $1 AND s.place = 0
