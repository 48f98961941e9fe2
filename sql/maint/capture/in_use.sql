-- The current user's captures of tables that have, or had, other members, each with today's members.
SELECT capture::text, ARRAY(SELECT m.relation FROM congress.member_state(used.relation, NULL) m)
FROM (SELECT DISTINCT capture, relation FROM congress.readers WHERE starts_with(capture, 'congress_capture_')) AS used
JOIN pg_class c ON c.oid = used.relation
WHERE c.relhassubclass OR c.relkind = 'p'
