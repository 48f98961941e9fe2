-- The members of the table $1 that lack some trigger with the prefix $2, parents first. $3 says
-- whether the capture uses statement triggers.
SELECT m.relation, m.relation::regclass::text, m.holds_rows, m.depth = 0, m.depth > 0 AND c.relispartition, pg_has_role(c.relowner, 'USAGE'), m.capturable
FROM congress.member_state($1, $2) m
JOIN pg_class c ON c.oid = m.relation
WHERE m.triggers <> congress.expected_triggers($3, m.holds_rows)
ORDER BY m.depth, m.relation
