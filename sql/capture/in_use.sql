-- The current user's captures that samples read or have claimed, each with all its table's members.
SELECT capture::text, ARRAY(SELECT m.relation FROM congress.member_state(relation_oid, NULL) m)
FROM (SELECT capture, relation_oid, installation FROM congress.sources WHERE starts_with(capture, 'congress_capture_')
      UNION
      SELECT capture, relation_oid, installation FROM congress.claims) AS used
JOIN pg_namespace n ON n.nspname = capture AND pg_has_role(n.nspowner, current_user, 'USAGE')
WHERE installation = (TABLE congress.installation)
  AND EXISTS (SELECT FROM pg_class c WHERE c.oid = relation_oid AND c.relhassubclass OR c.oid = relation_oid AND c.relkind = 'p')
