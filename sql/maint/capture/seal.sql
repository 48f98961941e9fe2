-- The statements that set the rights on the captures of the sample $1. One of the first format stands
-- in the sample's schema, and is sealed with that.
SELECT DISTINCT statement
FROM congress.sources s
JOIN congress.samples l ON l.id = s.sample_id,
congress.grant_repairs(s.capture, ARRAY[(l.relation || l.dimensions)[s.place + 1]::oid])
WHERE s.sample_id = $1 AND starts_with(s.capture, 'congress_capture_')
