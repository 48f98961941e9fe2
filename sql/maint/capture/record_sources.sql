-- Finds today's OIDs of all that a sample's ($1) sources depend on. $2 are the functions that it
-- calls, and $3 the columns of its key.
WITH noted AS (
    UPDATE congress.samples SET unfollowed_since = (SELECT min(m.unfollowed_since) FROM congress.members m WHERE m.sample_id = $1)
    WHERE id = $1
)
UPDATE congress.sources s
SET last_name = congress.name_of(s.relation_oid),
    table_owner = (SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = s.relation_oid),
    installation = (TABLE congress.installation),
    halted_oid = (SELECT oid FROM congress.named_relation(ARRAY[s.capture, 'halted'])),
    truncations = ARRAY(SELECT DISTINCT t.xact FROM congress.truncations t WHERE t.capture = s.capture),
    (member_oids, files) = (SELECT coalesce(array_agg(m.relation), '{}'), sum(hashoid(m.file))::text
                            FROM congress.members m WHERE m.sample_id = $1 AND m.place = s.place),
    functions = ARRAY(SELECT to_regprocedure(signature)::oid FROM unnest($2::text[]) AS signature WHERE s.place = 0),
    labels = ARRAY(SELECT e.oid
                   FROM pg_attribute a
                   JOIN pg_type t ON t.oid = a.atttypid
                   JOIN pg_enum e ON e.enumtypid IN (t.oid, t.typbasetype, t.typelem)
                   WHERE s.place = 0 AND a.attrelid = s.relation_oid AND a.attname = ANY ($3::text[])),
    objects = ARRAY(SELECT id FROM congress.objects_in(s.capture) WHERE kind IN ('r', 'S')
                    UNION
                    SELECT id FROM congress.objects_in(('congress_' || s.sample_id)::name) WHERE s.place = 0 AND kind = 'r'
                    UNION
                    SELECT v.id FROM congress.samples l, congress.own_views(l.id, l.name) v WHERE s.place = 0 AND l.id = $1),
    routines = ARRAY(SELECT id FROM congress.objects_in(s.capture) WHERE kind = 'F')
WHERE sample_id = $1
