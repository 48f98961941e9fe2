-- Finds today's OIDs of the functions ($2) that a sample calls, and of its key's ($3) enum labels.
UPDATE congress.sources s
SET functions = ARRAY(SELECT to_regprocedure(signature)::oid FROM unnest($2::text[]) AS signature),
    labels = ARRAY(SELECT e.oid
                   FROM pg_attribute a
                   JOIN pg_type t ON t.oid = a.atttypid
                   JOIN pg_enum e ON e.enumtypid IN (t.oid, t.typbasetype, t.typelem)
                   WHERE a.attrelid = s.relation AND a.attname = ANY ($3::text[]))
WHERE sample_id = $1 AND place = 0
