-- The samples of the roles whose rights this one holds, with their captures and named views, and
-- whether the role $1 holds the rights of their table's owner.
SELECT s.id, s.name, pg_get_userbyid(congress.owner_of(s.id))::text,
       ARRAY(SELECT c.oid::regclass::text FROM pg_class c WHERE c.oid = s.relation OR c.oid = ANY (s.dimensions::oid[]) ORDER BY 1),
       (SELECT pg_has_role($1::name, c.relowner, 'USAGE') FROM pg_class c WHERE c.oid = s.relation),
{{- if .HasCaptures}}
       ARRAY(SELECT substring(capture FROM E'^congress_capture_(\\d+)$')::integer
             FROM (SELECT sample_id, capture FROM congress.sources UNION SELECT sample_id, capture FROM congress.claims) r
             WHERE r.sample_id = s.id AND capture ~ E'^congress_capture_\\d+$'),
{{- else}}
       '{}'::integer[],
{{- end}}
       ARRAY(SELECT v.name FROM congress.views v WHERE s.id = ANY (v.samples))
FROM congress.samples s
WHERE pg_has_role(congress.owner_of(s.id), 'USAGE')
ORDER BY s.name
