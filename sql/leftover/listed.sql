-- The schemas that the catalog accounts for, among those of the roles whose rights this one holds.
SELECT 'congress_' || id FROM congress.samples
{{- if .HasCaptures}}
UNION
SELECT 'congress_capture_' || capture_id FROM congress.sources WHERE capture_id IS NOT NULL
{{- end}}
