-- A running capture of the table $1 with the recipe $2 that is the current user's own, or ''.
SELECT coalesce(min(capture::text), '')
FROM (SELECT * FROM congress.readers WHERE relation = $1 AND recipe = $2 OFFSET 0) AS used
WHERE (SELECT CASE WHEN pg_has_role(q.relowner, 'USAGE') AND pg_has_role(q.relowner, current_user, 'USAGE')
                   THEN pg_sequence_last_value(q.oid) = 0 END
       FROM congress.named_relation(ARRAY[capture, 'halted']) q)
  AND (claimed OR congress.unchanged(sample_id) OR congress.capture_fault(sample_id) IS NULL)
