-- The publications that take in congressd's tables, and whether they take in all tables. $1 holds
-- the schemas of samples and captures.
WITH ours AS (
    SELECT oid FROM pg_namespace WHERE nspname = 'congress' OR oid = ANY ($1::oid[])
)
SELECT p.pubname::text, p.puballtables
FROM pg_publication p
WHERE p.puballtables
   OR EXISTS (SELECT FROM pg_publication_rel r JOIN pg_class c ON c.oid = r.prrelid
              WHERE r.prpubid = p.oid AND c.relnamespace IN (TABLE ours))
{{- if .}}
   OR EXISTS (SELECT FROM pg_publication_namespace n WHERE n.pnpubid = p.oid AND n.pnnspid IN (TABLE ours))
{{- end}}
ORDER BY 1
