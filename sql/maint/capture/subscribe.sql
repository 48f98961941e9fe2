-- Turns one source of a sample to the table $3 and, if $6, to the capture that it has claimed. It
-- does nothing unless the table still has the columns in $5 and that capture is running.
UPDATE congress.sources s
SET relation_oid = $3, inputs = $4::text[], capture = c.capture, trigger_prefix = c.capture || '_',
    by_statement = coalesce(c.by_statement, false), recipe = coalesce(c.recipe, '')
FROM (SELECT) AS one
LEFT JOIN congress.claims c ON c.sample_id = $1 AND c.place = $2 AND $6
WHERE s.sample_id = $1 AND s.place = $2 AND {{template "has_columns" "$5"}}
  AND (NOT $6 OR c.relation_oid = $3::oid AND c.recipe = $7
       AND (SELECT pg_sequence_last_value(q.oid) = 0 FROM congress.named_relation(ARRAY[c.capture, 'halted']) q)
       -- A partition may lack its triggers, as writes through its parent are still seen.
       AND NOT EXISTS (
           SELECT FROM congress.member_state($3, c.capture || '_') m
           WHERE NOT m.capturable OR m.triggers <> congress.expected_triggers(c.by_statement, m.holds_rows)
                                     AND (m.depth = 0 OR NOT c.by_statement AND m.triggers !~ 'rowA')))
