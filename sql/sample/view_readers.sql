-- Those who could read a sample's ($1) approx_ view when it was last seen, as a GRANT lists them.
SELECT coalesce(string_agg(quote_ident(reader), ', '), '')
FROM congress.samples s, unnest(coalesce(s.view_grants, '{public}')) AS reader
WHERE s.id = $1 AND (reader = 'public' OR reader IN (SELECT rolname FROM pg_roles))
