-- The samples other than $2 that read a sound capture of the table $1, or are about to.
SELECT ARRAY(
    SELECT sample_id FROM congress.claims WHERE relation_oid = $1 AND sample_id <> $2 AND installation = (TABLE congress.installation)
    UNION
    SELECT sample_id
    FROM (SELECT s.sample_id FROM congress.sources s JOIN congress.samples l ON l.id = s.sample_id
          WHERE (l.relation || l.dimensions)[s.place + 1] = $1 AND s.sample_id <> $2 AND s.capture IS NOT NULL OFFSET 0) AS reading
    WHERE congress.capture_fault(sample_id) IS NULL)
