-- A running capture of the table $1 with the recipe $2 that is the current user's own, or ''.
SELECT coalesce(min(capture::text), '')
FROM (SELECT capture, NULL::integer FROM congress.claims
      WHERE relation_oid = $1 AND recipe = $2 AND installation = (TABLE congress.installation)
      UNION ALL
      SELECT s.capture, s.sample_id FROM congress.sources s JOIN congress.samples l ON l.id = s.sample_id
      WHERE (l.relation || l.dimensions)[s.place + 1] = $1 AND s.recipe = $2
      OFFSET 0) AS used (capture, reader)
WHERE (SELECT CASE WHEN pg_has_role(q.relowner, 'USAGE') AND pg_has_role(q.relowner, current_user, 'USAGE')
                   THEN pg_sequence_last_value(q.oid) = 0 END
       FROM congress.named_relation(ARRAY[capture, 'halted']) q)
  AND congress.capture_fault(reader) IS NULL
