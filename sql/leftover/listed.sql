-- The schemas that the catalog accounts for, among those of the roles whose rights this one holds.
-- Early versions have no capture_id.
SELECT 'congress_' || id FROM congress.samples
UNION
SELECT 'congress_capture_' || capture_id
FROM congress.sources s, jsonb_to_record(to_jsonb(s)) AS source (capture_id integer)
WHERE capture_id IS NOT NULL
